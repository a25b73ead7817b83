#include "formats/gltf/rig/clip.hpp"

#include "base/bytes/json.hpp"

namespace vbc::io {

ChannelTarget::ChannelTarget(const nlohmann::json& channel) {
  const nlohmann::json& target = channel.at("target");
  if (target.contains("node")) {
    node = whole_number(target["node"]);
    path = target.at("path");
    return;
  }
  const std::string pointer = target.value("/extensions/KHR_animation_pointer/pointer"_json_pointer, "");
  constexpr std::string_view kNodes = "/nodes/";
  const size_t end = pointer.find('/', kNodes.size());
  if (!pointer.starts_with(kNodes) || end == std::string::npos) return;
  node = static_cast<size_t>(parse_integer(pointer.substr(kNodes.size(), end - kNodes.size())).value_or(-1));
  path = pointer.substr(end + 1);
}

Clip::Clip(const GltfScene& scene, const nlohmann::json& animation) : scene_(scene) {
  using tinygltf::Node;
  static const std::map<std::string, std::pair<std::vector<double> Node::*, int>> kPaths{
      {"translation", {&Node::translation, 3}},
      {"rotation", {&Node::rotation, 4}},
      {"scale", {&Node::scale, 3}},
      {"weights", {&Node::weights, 0}}};
  for (const nlohmann::json& given : animation.at("channels")) {
    const ChannelTarget target(given);
    const nlohmann::json& sampler = animation.at("samplers").at(whole_number(given.at("sampler")));
    const auto read = [&](const char* key) { return scene.accessor(static_cast<int>(whole_number(sampler.at(key)))); };
    const Points times = read("input");
    if (times.size() == 0 || !times.allFinite() || !std::is_sorted(times.data(), times.data() + times.size()))
      fail("a clip's times do not ascend");
    seconds_ = std::max(seconds_, times.maxCoeff());
    first_key_ = std::min(first_key_, times.minCoeff());
    const auto path = kPaths.find(target.path);
    if (path == kPaths.end()) continue;
    const size_t node = target.node;
    if (node >= scene.model().nodes.size()) fail("a clip moves node ", node, ", which is not there");
    Channel channel{static_cast<int>(node),
                    path->second.first,
                    sampler.value("interpolation", "LINEAR"),
                    {times.data(), times.data() + times.size()},
                    read("output")};
    const Eigen::Index rows = times.size() * (channel.interpolation == "CUBICSPLINE" ? 3 : 1),
                       width = channel.keys.size() / rows;
    if (width == 0 || rows * width != channel.keys.size() ||
        (path->second.second > 0 && width != path->second.second) || !channel.keys.allFinite())
      fail("a clip's keys for ", scene.name_of(channel.node), " do not fit its times, or are not finite");
    channel.keys.resize(rows, width);
    channels_.push_back(std::move(channel));
  }
}

std::vector<double> Clip::some_key_times(size_t most) const {
  std::span<const double> longest;
  for (const Channel& channel : channels_) {
    if (channel.property == &tinygltf::Node::translation && channel.times.size() > longest.size())
      longest = channel.times;
  }
  std::vector<double> times(std::min(most, longest.size()));
  for (size_t at = 0; at < times.size(); ++at)
    times[at] = longest[at * (longest.size() - 1) / std::max<size_t>(times.size() - 1, 1)];
  return times;
}

double Clip::time_of(int frame, int frames) const {
  // Exporters that count frames from 1 put the first key a little after 0, and engines still play from 0.
  const bool is_late = first_key_ <= seconds_ && first_key_ > std::max(0.11, 0.1 * seconds_);
  return std::lerp(is_late ? first_key_ : 0, seconds_, 1.0 * frame / std::max(frames - 1, 1));
}

Eigen::VectorXd Clip::Channel::at(double time) const {
  const auto after = std::ranges::upper_bound(times, time) - times.begin();
  const Eigen::Index from = std::max<Eigen::Index>(after - 1, 0),
                     to = std::min<Eigen::Index>(after, std::ssize(times) - 1);
  const double span = times[to] - times[from], t = span > 0 ? (time - times[from]) / span : 0;
  if (interpolation == "CUBICSPLINE") {
    return (2 * t - 3) * t * t * (keys.row(3 * from + 1) - keys.row(3 * to + 1)) + keys.row(3 * from + 1) +
           span * t * (t - 1) * ((t - 1) * keys.row(3 * from + 2) + t * keys.row(3 * to));
  }
  if (interpolation == "STEP") return keys.row(from);
  if (property != &tinygltf::Node::rotation) return (1 - t) * keys.row(from) + t * keys.row(to);
  const auto turn = [&](Eigen::Index row) { return Eigen::Quaterniond(keys.row(row).data()).normalized(); };
  return turn(from).slerp(t, turn(to)).coeffs();
}

GltfScene::Nodes Clip::nodes_at(double time) const {
  GltfScene::Nodes nodes = scene_.model().nodes;
  for (const Channel& channel : channels_) {
    const Eigen::VectorXd value = channel.at(time);
    (nodes[channel.node].*channel.property).assign(value.begin(), value.end());
  }
  return nodes;
}

}  // namespace vbc::io
