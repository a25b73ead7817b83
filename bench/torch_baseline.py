"""The paper's method in PyTorch, as its authors ran it: every simplex is tested, and the last layer is dense.

Usage: torch_baseline.py MODEL POINTS.npy WEIGHTS.npy STEPS [cpu|cuda [single|tf32]]
MODEL is a `paper` preset model, whose simplices, settings and parameters are taken over. POINTS are inside its cage,
and WEIGHTS are vbc's for the first of them. Prints JSON.
"""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional


class Field(torch.nn.Module):
    def __init__(self, path: Path) -> None:
        super().__init__()
        content = path.read_bytes()
        start = 8 + int.from_bytes(content[:8], "little")
        header = json.loads(content[8:start])

        def tensor(name: str, kind: str) -> Any:
            first, last = header[name]["data_offsets"]
            return torch.tensor(np.frombuffer(content[start + first : start + last], kind)).view(header[name]["shape"])

        self.settings = json.loads(header["__metadata__"]["settings"])
        vertices, flat = tensor("cage.vertices", "f8"), tensor("parameters", "f4")
        corners = tensor("simplices.corners", "i4").long()
        self.dimension = corners.shape[1] - 1
        self.origin = vertices[:, : self.dimension].amin(0)
        vertices = vertices[:, : self.dimension] - self.origin
        self.size = vertices.max()
        self.offsets = torch.cartesian_prod(*[torch.arange(2)] * self.dimension)
        self.prepare_simplices(vertices / self.size, corners)
        self.take_parameters(flat, len(corners))

    def prepare_simplices(self, vertices: Any, corners: Any) -> None:
        points = vertices[corners]
        maps = torch.linalg.inv(functional.pad(points, (0, 1), value=1).transpose(1, 2))  # λ = map · (x, 1)
        self.planes = (maps / maps[..., :-1].norm(dim=2, keepdim=True)).permute(1, 2, 0).float().contiguous()
        self.lower, self.upper = points.amin(1).T.float().contiguous(), points.amax(1).T.float().contiguous()
        # The blend is linear in the point, so it is one matrix product.
        blend = torch.zeros(len(corners), len(vertices), self.dimension + 1, dtype=maps.dtype)
        blend[torch.arange(len(corners))[:, None], corners] = maps
        self.blend, self.vertices = blend.flatten(1).float(), vertices.float()

    def take_parameters(self, flat: Any, simplex_count: int) -> None:
        encoding, network, offset = self.settings["encoding"], self.settings["network"], 0

        def take(*shape: int) -> Any:
            nonlocal offset
            start, size = offset, int(np.prod(shape))
            offset += -(-size // 16) * 16
            return torch.nn.Parameter(flat[start : start + size].view(shape).clone())

        self.table_size = 1 << encoding["log2_table_size"]
        self.resolutions = np.rint(np.geomspace(encoding["coarsest"], encoding["finest"], encoding["levels"])).astype(
            int
        )
        sizes = np.minimum((self.resolutions + 1) ** self.dimension, self.table_size)
        self.first_entries = np.cumsum(sizes) - sizes
        self.grid = take(int(sizes.sum()), encoding["features"])
        self.layers, inputs = torch.nn.ParameterList(), encoding["levels"] * encoding["features"]
        for _ in range(network["hidden_layers"]):
            self.layers.extend([take(inputs, network["width"]), take(network["width"])])
            inputs = network["width"]
        self.head, self.head_bias = take(simplex_count, inputs), take(simplex_count)

    def encode(self, points: Any) -> Any:
        offsets, entries, weights = self.offsets, [], []
        for resolution, first in zip(self.resolutions.tolist(), self.first_entries.tolist(), strict=True):
            scaled = points.clamp(0, 1) * resolution
            cells = scaled.floor().clamp(max=resolution - 1)
            blend = ((scaled - cells) ** 2 * (3 - 2 * (scaled - cells)))[:, None]
            nodes = cells.long()[:, None] + offsets
            if (resolution + 1) ** self.dimension <= self.table_size:
                index = (nodes * (resolution + 1) ** torch.arange(self.dimension)).sum(2)
            else:
                index = nodes[..., 0] ^ nodes[..., 1] * 2654435761
                index = (index ^ nodes[..., 2] * 805459861 if self.dimension == 3 else index) % self.table_size
            entries.append(first + index)
            weights.append(torch.where(offsets == 1, blend, 1 - blend).prod(2))
        index, weight = torch.stack(entries, 1), torch.stack(weights, 1)
        return (self.grid.index_select(0, index.flatten()).view(*index.shape, -1) * weight[..., None]).sum(2).flatten(1)

    def mask(self, points: Any, mollified: bool) -> Any:
        depth = torch.full((len(points), self.planes.shape[2]), 1.0)
        for plane in self.planes:
            torch.minimum(depth, torch.addmm(plane[-1], points, plane[:-1]), out=depth)
        if not mollified:
            return (depth >= 0).float()
        for axis in range(self.dimension):
            torch.minimum(depth, points[:, axis, None] - self.lower[axis], out=depth)
            torch.minimum(depth, self.upper[axis] - points[:, axis, None], out=depth)
        radius, sharpness = self.settings["loss"]["mollifier_radius"], self.settings["loss"]["mollifier_sharpness"]
        floor = 1 / (1 + np.exp(radius * sharpness))
        outside = depth <= -radius
        return (
            depth.clamp_(-radius, radius)
            .mul_(sharpness)
            .sigmoid_()
            .sub_(floor)
            .div_(1 - 2 * floor)
            .masked_fill_(outside, 0)
        )

    def weights(self, points: Any, mollified: bool) -> tuple[Any, Any]:
        """And whether each point is in any simplex."""
        hidden = self.encode(points)
        for weights, bias in zip(self.layers[::2], self.layers[1::2], strict=True):
            hidden = functional.leaky_relu(
                torch.addmm(bias, hidden, weights), self.settings["network"]["leaky_slope"], True
            )
        shares = functional.softplus(functional.linear(hidden, self.head, self.head_bias)) * self.mask(
            points, mollified
        )
        total = shares.sum(1, keepdim=True)
        affine = (shares @ self.blend).view(len(points), -1, self.dimension + 1)
        return (affine * functional.pad(points, (0, 1), value=1)[:, None]).sum(2) / total.clamp(min=1e-12), total > 0

    def weighted_tv(self, centres: Any) -> Any:
        loss, axes = self.settings["loss"], torch.eye(self.dimension)
        points = centres[:, None, None] + loss["step"] / 2 * torch.stack([-axes, axes], 1)
        weights, covered = (part.view(*points.shape[:3], -1) for part in self.weights(points.flatten(0, 2), True))
        slopes = (weights[:, :, 1] - weights[:, :, 0]) * covered.all(2) / loss["step"]
        psi = loss["weight_floor"] + (1 - loss["weight_floor"]) * torch.cdist(centres, self.vertices) ** 2
        return (psi * (slopes.square().sum(1) + loss["tv_rounding"] ** 2).sqrt()).sum()


def main() -> None:
    device, precision = (sys.argv[5:] + ["cpu", "single"][len(sys.argv) - 5 :])[:2]
    torch.set_flush_denormal(True)
    torch.set_default_device(device)
    torch.manual_seed(0)
    field, expected = Field(Path(sys.argv[1])), np.load(sys.argv[3])[:500]
    pool = ((torch.tensor(np.load(sys.argv[2]))[:, : field.dimension] - field.origin) / field.size).float()
    with torch.no_grad():
        weights, covered = field.weights(pool[: len(expected)], False)
    difference = (weights - torch.tensor(expected))[covered[:, 0]].abs().amax(1)
    # With a rate of 0 a step costs the same, and the loss stays comparable with vbc's for these parameters.
    adam, batch_size = torch.optim.Adam(field.parameters(), 0.0, fused=True), field.settings["optimizer"]["batch_size"]
    torch.backends.cuda.matmul.allow_tf32 = precision == "tf32"
    # A GPU wants the whole batch at once. On the CPU, pieces that stay in cache are faster.
    piece, steps, losses = batch_size if device == "cuda" else 250, int(sys.argv[4]), []

    def run(count: int) -> float:
        """The seconds of that many steps, none of which waits for the device."""
        start = time.perf_counter()
        for _ in range(count):
            adam.zero_grad()
            for centres in pool[torch.randint(len(pool), (batch_size,))].split(piece):
                loss = field.weighted_tv(centres) / batch_size
                loss.backward()
                losses.append(loss.detach())
            adam.step()
        if device == "cuda":
            torch.cuda.synchronize()
        return time.perf_counter() - start

    warm_up = 1 + steps // 10
    run(warm_up)
    seconds = run(steps - warm_up) / (steps - warm_up)
    result = {
        "step_seconds": seconds,
        "steps_a_second": 1 / seconds,
        "loss": torch.stack(losses).sum().item() / steps,
        "version": torch.__version__,
    }
    print(json.dumps(result | {"weight_difference_p99": difference.quantile(0.99).item()}))


if __name__ == "__main__":
    main()
