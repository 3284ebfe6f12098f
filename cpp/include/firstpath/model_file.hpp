// Model files, as Python's `save_model` and `firstpath fit` write them.
#pragma once

#include <filesystem>
#include <string_view>

#include "firstpath/model.hpp"

namespace firstpath {

/// The model in a file; a plain one is a mixture of one. A fault in the content throws
/// std::invalid_argument, and a file that cannot be read std::runtime_error. Both name the file.
ModelMixture load_model(const std::filesystem::path& path);

/// The same, from the file's bytes.
ModelMixture parse_model(std::string_view content);

}  // namespace firstpath
