// Models, bindings and settings in files and in memory. Errors name the file. A file is written under a temporary name
// and then renamed, so a failure leaves whatever was there before.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "vbc/model.hpp"

namespace vbc {

VBC_API Model load_model(const std::filesystem::path& path);
VBC_API void save_model(const std::filesystem::path& path, const Model& model);

/// The bytes of a model file, and back.
VBC_API std::string serialize_model(const Model& model);
VBC_API Model deserialize_model(std::string_view bytes);

/// A binding deforms its mesh without the model.
VBC_API Binding load_binding(const std::filesystem::path& path);
VBC_API void save_binding(const std::filesystem::path& path, const Binding& binding);
VBC_API std::string serialize_binding(const Binding& binding);
VBC_API Binding deserialize_binding(std::string_view bytes);

enum class StoredKind { model, binding, other };
/// What a file is by its first bytes, whatever its name. One that cannot be read is `other`.
VBC_API StoredKind stored_kind(const std::filesystem::path& path);

/// `base` with the values that a JSON text gives.
VBC_API Settings settings_from_json(std::string_view json, const Settings& base);
/// A sentence for each setting that differs from `preset`, but that training with these settings never reads.
VBC_API std::vector<std::string> idle_settings(const Settings& settings, const Settings& preset);
VBC_API std::string settings_to_json(const Settings& settings);

}  // namespace vbc
