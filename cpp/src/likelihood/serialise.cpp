// Tables as bytes: a tag, arrays that each follow their length, and a checksum of all that.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include "likelihood/tables.hpp"

namespace firstpath {
namespace {

constexpr std::uint64_t kTag = 0x66707461626C6502;  // ends with the layout's version

void require(bool holds) {
  if (!holds) {
    throw std::invalid_argument("the likelihood's tables are damaged, or from another version");
  }
}

std::uint64_t checksum(std::string_view bytes) {
  std::uint64_t hash = bytes.size();
  for (std::size_t i = 0; i + 4 <= bytes.size(); i += 4) {
    std::uint32_t word;
    std::memcpy(&word, &bytes[i], 4);
    hash = (hash ^ word) * 0x100000001B3;
  }
  return hash;
}

void put(std::string& bytes, std::uint64_t word) {
  bytes.append(reinterpret_cast<const char*>(&word), sizeof word);
}

/// An array's length counts its numbers.
template <class Item>
constexpr std::size_t kNumbersIn = 1;
template <class Number>
constexpr std::size_t kNumbersIn<Entry<Number>> = 4;

template <class Item>
void put(std::string& bytes, const std::vector<Item>& array) {
  put(bytes, array.size() * kNumbersIn<Item>);
  if (array.empty()) return;
  bytes.append(reinterpret_cast<const char*>(array.data()), array.size() * sizeof(Item));
}

std::uint64_t take_word(std::string_view& bytes) {
  std::uint64_t word;
  require(bytes.size() >= sizeof word);
  std::memcpy(&word, bytes.data(), sizeof word);
  bytes.remove_prefix(sizeof word);
  return word;
}

template <class Item>
std::vector<Item> take(std::string_view& bytes) {
  const std::uint64_t size = take_word(bytes) / kNumbersIn<Item>;
  require(size <= bytes.size() / sizeof(Item));
  std::vector<Item> array(size);
  std::copy_n(bytes.data(), size * sizeof(Item), reinterpret_cast<char*>(array.data()));
  bytes.remove_prefix(size * sizeof(Item));
  return array;
}

bool ascends(const std::vector<double>& nodes, double low, double high) {
  return nodes.size() >= 2 && nodes.size() <= UINT16_MAX && nodes.front() >= low &&
         nodes.back() <= high &&
         std::ranges::adjacent_find(nodes, [](double a, double b) { return !(a < b); }) ==
             nodes.end();
}

}  // namespace

std::string serialise(const Tables& tables) {
  const LikelihoodSettings& s = tables.settings;
  std::string bytes;
  bytes.reserve(16 * tables.surface_entries.size() + 64 * tables.share_entries.size());
  put(bytes, kTag);
  put(bytes, std::vector{static_cast<int>(s.blocking), tables.errors.octave_bits,
                         tables.errors.octaves_above});
  put(bytes, std::vector{s.noise_std, s.max_distance, s.max_path_length, s.outlier, s.outlier_scale,
                         tables.open_along_walls, tables.wall_slant});
  put(bytes, tables.distances);
  put(bytes, tables.slants);
  put(bytes, tables.share_entries);
  put(bytes, tables.surface_entries);
  put(bytes, checksum(bytes));
  return bytes;
}

Tables deserialise(std::string_view bytes) {
  const std::string_view whole = bytes;
  require(take_word(bytes) == kTag);
  const auto n = take<int>(bytes);
  const auto x = take<double>(bytes);
  require(n.size() == 3 && x.size() == 7 && n[1] >= 1 && n[1] <= 4 && n[2] >= 1 && n[2] <= 100);
  Tables tables{
      {x[0], x[1], static_cast<Blocking>(n[0]), x[2], x[3], x[4]}, {n[1], n[2]}, x[5], x[6]};
  tables.distances = take<double>(bytes);
  tables.slants = take<double>(bytes);
  tables.share_entries = take<Entry<double>>(bytes);
  tables.surface_entries = take<Entry<float>>(bytes);
  require(bytes.size() == 8 && take_word(bytes) == checksum(whole.substr(0, whole.size() - 8)));

  validate(tables.settings);
  require(ascends(tables.distances, 1e-9, 1e10));
  require(tables.slants.empty() || (ascends(tables.slants, 0, 1) && tables.slants.front() == 0 &&
                                    tables.slants.back() == 1));
  require(tables.share_entries.size() == tables.shares_size());
  require(tables.surface_entries.size() == tables.surface_count() * tables.surface_size());
  return tables;
}

}  // namespace firstpath
