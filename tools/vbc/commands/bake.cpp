#include "rigging.hpp"
#include "vbc/caging.hpp"
#include "vbc/learn.hpp"

namespace vbc::cli {
namespace {

void bake_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The binding with its clip, or a GLB with morph targets", value(), "OUT.vbb|OUT.glb");
  add("tolerance", "The most that a vertex may be off, as a share of the mesh's size", value("0.01"), "X");
  add("fps", "Frames a second (default: the cache's own, or 24)", value(), "X");
  add("gradients", "Keep the weights' gradients, even if the mesh has no normals or other directions");
}

bool writes_glb(const Call& call) { return extension_of(call.named()) == ".glb"; }

void bake_files(const Call& call, Files& files) {
  if (names_mesh_format(call.named()) && !writes_glb(call)) wrong_call("-o must be a .vbb or a .glb file");
  files.outputs["output"] = {{call.named()}};
  if (!writes_glb(call)) files.outputs["output"].content = Content::binding;
}

void run_bake(const Call& call) {
  constexpr double kCageShare = 0.8;  // of the tolerance; morph targets get the rest
  const Path path = call.files()[0];
  const double tolerance = call.number("tolerance", 1e-6, 1);
  const int threads = call.compute().threads;
  Warnings warnings;
  const Asset asset = writes_glb(call) ? Asset(path, threads).as_gltf(warnings) : Asset(path, threads);
  call.warn_all(path, warnings);
  const Mesh mesh = read_mesh(path);
  const std::vector<Path> paths = in_numbered_order(std::span(call.files()).subspan(1));
  const Sequence frames = read_frames(paths, mesh, threads);
  const BakeOptions options{tolerance * (writes_glb(call) ? kCageShare : 1), text(paths[0].stem()),
                            call.has("fps") ? call.number("fps", 0.01, 1000) : 0,
                            !writes_glb(call) && (call.is_on("gradients") || asset.has_directions()), call.compute()};
  const auto cage_of = [&](int vertices) {
    return make_cage(mesh.vertices, mesh.triangles,
                     {.vertices = vertices, .threads = threads, .keep_strays = true, .mentions_touching = false})
        .to_cage();
  };
  const BakeResult baked =
      about_file(path, [&] { return bake(mesh.vertices, mesh.triangles, frames, cage_of, options); });
  const std::string summary =
      text("baked ", counted(frames.count, "frame", "frames"), " at ", baked.fps, " a second on ",
           baked.binding.cage().vertex_count(), " cage vertices; against those frames, ");
  if (!writes_glb(call)) {
    save_binding(call.output(), baked.binding);
    return call.note(text(summary, std::setprecision(2), "the error is ", baked.error,
                          " of the mesh's size in the root mean square, and at most ", baked.largest_error));
  }
  const MorphAnimation morphs =
      about_file(path, [&] { return to_morph_targets(baked, asset, tolerance, call.output(), call.compute()); });
  write_bytes(call.output(), morphs.glb);
  call.note(text(summary, counted(morphs.target_count, "morph target keeps", "morph targets keep"),
                 " each vertex within ", std::setprecision(2), morphs.error, " of the mesh's size"));
}

}  // namespace

const Command kBake{"bake",
                    "MESH FRAMES...|CACHE [--tolerance X] -o OUT.vbb|OUT.glb",
                    "Turn a vertex cache into a small file with its clip",
                    2,
                    kAnyNumber,
                    bake_flags,
                    bake_files,
                    run_bake};

}  // namespace vbc::cli
