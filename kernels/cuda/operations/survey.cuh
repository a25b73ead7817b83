// The searches that place the nodes and choose the simplices. A thread takes a cell, a node, a simplex, a face or a
// point.
#pragma once

#include "cuda/runtime/rows.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

static __global__ void judge_cells_kernel(size_t count, CageView cage, CellRuleView rule, OpenCell* cells) {
  if (thread_index() < count) rule.judge(cage, cells[thread_index()]);
}

/// Each of the `searchers` has scratch for all patches, so there may be fewer of them than nodes.
static __global__ void find_foreign_kernel(size_t searchers, CageView cage, PatchGraphView graph, const Ball* nodes,
                                           size_t count, ForeignSearch::Scratch* scratch, RowTarget<Term> target) {
  if (thread_index() >= searchers) return;
  ForeignSearch search(cage, graph, scratch + thread_index() * graph.patch_count);
  for (size_t node = thread_index(); node < count; node += searchers) {
    RowWriter<Term> row(target, node);
    search.run(nodes[node], [&](Term term) { row.add(term); });
  }
}

static __global__ void test_simplices_kernel(size_t count, CageView cage, const Simplex* simplices, uint8_t* verdicts) {
  if (thread_index() < count) verdicts[thread_index()] = InteriorTest(cage, simplices[thread_index()]).passes() ? 1 : 0;
}

static __global__ void test_cover_kernel(size_t count, CageView cage, SimplexTreeView simplices, const Float3* points,
                                         uint8_t* verdicts) {
  if (thread_index() < count) verdicts[thread_index()] = simplices.covers(cage, points[thread_index()]) ? 1 : 0;
}

/// The faces that have been opened: a hash table for each lifting, and one list of them all.
struct FaceFront {
  struct Entry {
    FaceSide open;
    uint32_t slot;  // counted through all tables
  };
  struct Counts {
    unsigned listed, refused;
  };
  using Key = unsigned long long;  // as atomicCAS wants it

  size_t table_size;
  Key* keys;
  Wrap* wraps;
  unsigned* fills;  // of each table
  Entry* list;
  Counts* counts;

  /// Lists the face if it is new and `is_open`. A table refuses faces once it is half full.
  __device__ void add(size_t lifting, const FaceSide& face, bool is_open) const {
    const Key key = face.key();
    for (size_t at = first_slot(key, table_size);; at = (at + 1) & (table_size - 1)) {
      const size_t slot = lifting * table_size + at;
      // A stale zero is harmless, since the swap then finds the key.
      Key held = keys[slot];
      if (held == 0) {
        // Room is reserved before the swap, so that no table ever fills up, and given back if another thread wins.
        if (atomicAdd(fills + lifting, 1U) >= table_size / 2) return void(atomicAdd(&counts->refused, 1U));
        held = atomicCAS(keys + slot, Key{0}, key);
        if (held != 0) atomicSub(fills + lifting, 1U);
      }
      if (held == 0 && is_open) list[atomicAdd(&counts->listed, 1U)] = {face, static_cast<uint32_t>(slot)};
      if (held == 0 && !is_open) wraps[slot] = {-1, false, false};
      if (held == 0 || held == key) return;
    }
  }
};

/// The outer side of each facet is closed from the start.
static __global__ void open_facets_kernel(size_t count, CageView cage, FaceFront front) {
  if (thread_index() >= count) return;
  const FaceSide inner = inner_side(cage.facets[thread_index() % cage.facet_count], cage.dimension);
  front.add(thread_index() / cage.facet_count, inner, true);
  front.add(thread_index() / cage.facet_count, inner.other_side(), false);
}

/// Wraps the listed faces from `first` on, and opens the other faces of their simplices.
static __global__ void wrap_faces_kernel(size_t count, size_t first, CageView cage, const LiftingView* liftings,
                                         FaceFront front) {
  if (thread_index() >= count) return;
  const auto [open, slot] = front.list[first + thread_index()];
  const size_t lifting = slot / front.table_size;
  const Wrap wrap = front.wraps[slot] = wrap_face(
      liftings[lifting], open, false, [&](const Simplex& simplex) { return InteriorTest(cage, simplex).passes(); });
  if (wrap.apex < 0) return;
  const Simplex simplex = open.with_apex(wrap.apex, cage.dimension);
  for (int corner = 0; corner <= cage.dimension; ++corner)
    front.add(lifting, open.face_of(simplex, wrap.apex, corner, cage.dimension).other_side(), true);
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
