// A whole frame of a learned rig on one thread, beside a skin of four bones with and without morph targets.
// Usage: vbc_bench_learned BINDING.vbb MORPH_TARGETS. skins.py morphs finds the count that reaches the same error.
#include <iostream>

#include "plain_skin.hpp"
#include "vbc/storage.hpp"

int main(int count, char** words) try {
  using namespace vbc;
  if (count != 3) throw Error("usage: vbc_bench_learned BINDING.vbb MORPH_TARGETS");
  const Binding binding = load_binding(words[1]);
  const vbc_rig& rig = binding.rig();
  const Points rest = binding.deform(binding.cage().vertices());
  const Eigen::MatrixXf targets = Eigen::MatrixXf::Random(rest.size(), std::stoi(words[2])),
                        start = rest.transpose().cast<float>();
  const Eigen::VectorXf shares = Eigen::VectorXf::Random(targets.cols());
  const Eigen::MatrixXf joints = Eigen::MatrixXf::Random(7, static_cast<Eigen::Index>(rig.joint_count));
  std::vector<double> scratch(rig.scratch_size / sizeof(double) + 1);
  std::vector<float> cage(3 * rig.cage_vertex_count);
  Eigen::VectorXf positions(rest.size());
  bench::PlainSkin skin(rest);

  const vbc_play_input input{joints.data(), 0, 7, 0};
  const vbc_play_output output{cage.data(), 0, 0, 0};
  vbc_play_job job{};
  job.binding = &binding.playable();
  job.posed_cage.data = cage.data();
  job.count = binding.point_count();
  job.positions.data = positions.data();
  const auto check = [](vbc_play_status status) {
    if (status != VBC_PLAY_OK) throw Error(vbc_play_describe(status));
  };
  const auto pose = [&] { check(vbc_play_cage_from_joints(&rig, &input, scratch.data(), &output)); };
  const auto skin_from = [&](const float* points) { skin.play(reinterpret_cast<const Eigen::Vector3f*>(points)); };
  const auto report = [](const char* name, const std::function<void()>& frame) {
    double best = 1e9;
    for (int run = 0; run < 600; ++run) best = std::min(best, bench::timed(frame));
    std::cout << name << ": " << 1e6 * best << " microseconds\n";
  };
  report("joints to cage", pose);
  report("joints to mesh", [&] {
    pose();
    check(vbc_play(&job));
  });
  report("skin", [&] { skin_from(start.data()); });
  report("skin with morph targets", [&] {
    positions = start.reshaped();
    positions.noalias() += targets * shares;
    skin_from(positions.data());
  });
  std::cout << "bytes of the binding: " << serialize_binding(binding).size() << ", of the skin: " << 32 * rest.rows()
            << ", and of the morph targets: " << sizeof(float) * targets.size() << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
