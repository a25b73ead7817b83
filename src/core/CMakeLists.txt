# CUDA's runtime is static, so that the same program starts where there is no driver.
set(links Threads::Threads ${CMAKE_DL_LIBS})
if(VBC_CUDA)
  list(APPEND links CUDA::cudart_static)
endif()

vbc_library(core HOLDS kernels cuda player LINKS ${links} SOURCES
  base/bytes/files.cpp base/bytes/safetensors.cpp base/bytes/text.cpp base/bytes/words.cpp
  base/geometry/delaunay.cpp base/geometry/geometry.cpp base/geometry/mesh_edges.cpp base/geometry/polygons.cpp
  base/geometry/rotation.cpp base/geometry/weighted_choice.cpp
  base/geometry/trees/box_tree.cpp base/geometry/trees/surface_tree.cpp base/geometry/trees/winding_tree.cpp
  base/platform/posix.cpp base/platform/windows.cpp
  base/runtime/parallel.cpp base/runtime/profile.cpp base/runtime/team.cpp base/runtime/version.cpp
  base/runtime/watch.cpp
  base/settings/presets.cpp base/settings/validate.cpp
  base/solvers/dense.cpp base/solvers/sparse.cpp
  binding/bind.cpp binding/binding.cpp binding/cuda_binding.cpp binding/falloff.cpp binding/frames.cpp
  binding/motion.cpp
  binding/tiles/pack.cpp binding/tiles/plan.cpp binding/tiles/tile.cpp binding/tiles/tile_bytes.cpp
  c_api/c_api.cpp c_api/c_cuda.cpp c_api/c_poser.cpp c_api/c_tuning.cpp
  device/devices.cpp device/self_check.cpp
  device/trials/kernel_trials.cpp device/trials/survey_trials.cpp
  network/shape.cpp
  pose/cage_solve.cpp pose/cage_system.cpp pose/control.cpp pose/pin_set.cpp pose/poser.cpp pose/riders.cpp
  pose/stacked_poses.cpp
  pose/bones/armature.cpp pose/bones/body_skin.cpp pose/bones/bone_heat.cpp pose/bones/skeleton.cpp
  pose/rigid/body.cpp pose/rigid/descent.cpp pose/rigid/factor.cpp pose/rigid/pinning.cpp pose/rigid/samples.cpp
  storage/binding_file.cpp storage/binding_format_1.cpp storage/cage_tensors.cpp storage/character_tensors.cpp
  storage/model_file.cpp storage/settings_json.cpp storage/stored_kind.cpp
  train/energy_spec.cpp train/formula_learner.cpp train/objective_learner.cpp train/pose_learner.cpp train/rates.cpp
  train/recovery.cpp train/session.cpp train/trainer.cpp train/tuning.cpp
  train/energies/arap.cpp train/energies/arap_surface.cpp train/energies/arap_volume.cpp train/energies/fit.cpp
  train/energies/fit_batches.cpp train/energies/pose_cells.cpp train/energies/principal_motions.cpp
  weights/boundary/chords.cpp weights/boundary/exterior.cpp weights/boundary/patches.cpp
  weights/cage/cage.cpp weights/cage/character.cpp weights/cage/domain.cpp weights/cage/enclosure.cpp
  weights/cage/handles.cpp weights/cage/orientation.cpp weights/cage/sampling.cpp weights/cage/symmetry.cpp
  weights/cage/unit_box.cpp
  weights/field/columns.cpp weights/field/differences.cpp weights/field/formula_graph.cpp weights/field/pose_loss.cpp
  weights/field/raw_formula.cpp weights/field/spread_field.cpp
  weights/field/nodes/energy_samples.cpp weights/field/nodes/interpolator.cpp weights/field/nodes/node_field.cpp
  weights/field/nodes/node_stepper.cpp weights/field/nodes/resident.cpp weights/field/nodes/spokes.cpp
  weights/field/nodes/sweeps.cpp
  weights/field/placement/cells.cpp weights/field/placement/foreign_patches.cpp weights/field/placement/node_set.cpp
  weights/field/placement/node_tensors.cpp
  weights/field/pointwise/ball_mixes.cpp weights/field/pointwise/boundary_grid.cpp
  weights/field/pointwise/evaluation.cpp weights/field/pointwise/inside_balls.cpp weights/field/pointwise/mixing.cpp
  weights/field/pointwise/pointwise_field.cpp weights/field/pointwise/quadrature.cpp
  weights/field/reweighed/reweighed_field.cpp weights/field/reweighed/reweighing.cpp
  weights/model/idle_settings.cpp weights/model/model.cpp weights/model/untrained.cpp
  weights/simplices/balance.cpp weights/simplices/bvh.cpp weights/simplices/enumeration.cpp weights/simplices/hits.cpp
  weights/simplices/lifting.cpp weights/simplices/selection.cpp weights/simplices/shape.cpp
  weights/simplices/wrapping.cpp)
target_link_libraries(vbc_core_objects PUBLIC nlohmann_json::nlohmann_json)
target_include_directories(vbc_core_objects SYSTEM PRIVATE ${VBC_UTF8_INCLUDE_DIR})
target_compile_definitions(vbc_core_objects PRIVATE VBC_VERSION="${PROJECT_VERSION}")
# It includes the system's own headers, with all their macros.
set_source_files_properties(base/platform/windows.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON SKIP_PRECOMPILE_HEADERS ON)
vbc_fuzz(vbc_core_objects)

target_compile_features(vbc INTERFACE cxx_std_20)
# A C program can use the installed package without Eigen.
target_link_libraries(vbc INTERFACE $<BUILD_INTERFACE:Eigen3::Eigen> $<INSTALL_INTERFACE:$<TARGET_NAME_IF_EXISTS:Eigen3::Eigen>>)
