// Numbers and arrays as bytes, in the machine's order: little-endian, wherever this is built.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace firstpath {

static_assert(std::endian::native == std::endian::little);

/// FNV-1a over 32-bit words, from the length. Any change within one word changes it.
inline std::uint64_t checksum(std::string_view bytes) {
  std::uint64_t hash = bytes.size();
  for (std::size_t i = 0; i + 4 <= bytes.size(); i += 4) {
    std::uint32_t word;
    std::memcpy(&word, &bytes[i], 4);
    hash = (hash ^ word) * 0x100000001B3;
  }
  return hash;
}

class ByteWriter {
 public:
  template <class Value>
  void put(const Value& value) {
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
  }

  /// Its length, counted in `parts` of an item, then its items, padded to whole words.
  template <class Array>
  void put_array(const Array& array, std::size_t parts = 1) {
    put(std::uint64_t{array.size() * parts});
    if (array.empty()) return;
    bytes_.append(reinterpret_cast<const char*>(array.data()), array.size() * sizeof array[0]);
    bytes_.append(-bytes_.size() % 4, '\0');
  }

  /// All that was put, and its checksum.
  std::string sealed() && {
    put(checksum(bytes_));
    return std::move(bytes_);
  }

 private:
  std::string bytes_;
};

/// Reads what a ByteWriter sealed. It takes no more memory than the bytes account for, and throws
/// std::invalid_argument with `complaint` if they are not as expected.
class ByteReader {
 public:
  ByteReader(std::string_view sealed, const char* complaint) : complaint_(complaint) {
    require(sealed.size() >= 8 && sealed.size() % 4 == 0);
    bytes_ = sealed.substr(sealed.size() - 8);
    sealed.remove_suffix(8);
    require(take<std::uint64_t>() == checksum(sealed));
    bytes_ = sealed;
  }

  void require(bool holds) const {
    if (!holds) throw std::invalid_argument(complaint_);
  }
  bool is_done() const { return bytes_.empty(); }

  template <class Value>
  Value take() {
    Value value;
    std::memcpy(static_cast<void*>(&value), next(sizeof value).data(), sizeof value);
    return value;
  }

  /// An array of items of this size, where it lies.
  std::string_view take_view(std::size_t item = 1, std::size_t parts = 1) {
    const std::uint64_t size = take<std::uint64_t>() / parts;
    require(size <= bytes_.size() / item);
    const std::string_view view = next(size * item);
    next(-view.size() % 4);
    return view;
  }

  template <class Item>
  std::vector<Item> take_array(std::size_t parts = 1) {
    const std::string_view view = take_view(sizeof(Item), parts);
    std::vector<Item> array(view.size() / sizeof(Item));
    view.copy(reinterpret_cast<char*>(array.data()), view.size());
    return array;
  }

 private:
  std::string_view next(std::size_t size) {
    require(size <= bytes_.size());
    const std::string_view view = bytes_.substr(0, size);
    bytes_.remove_prefix(size);
    return view;
  }

  std::string_view bytes_;
  const char* complaint_;
};

}  // namespace firstpath
