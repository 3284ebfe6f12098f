// Tables as bytes: a tag, arrays that each follow their length, and a checksum of all that.
#include <algorithm>

#include "likelihood/tables.hpp"
#include "support/bytes.hpp"

namespace firstpath {
namespace {

constexpr std::uint64_t kTag = 0x66707461626C6502;  // ends with the layout's version
constexpr std::size_t kEntryNumbers = 4;            // an array's length counts its numbers

bool ascends(const std::vector<double>& nodes, double low, double high) {
  return nodes.size() >= 2 && nodes.size() <= UINT16_MAX && nodes.front() >= low &&
         nodes.back() <= high &&
         std::ranges::adjacent_find(nodes, [](double a, double b) { return !(a < b); }) ==
             nodes.end();
}

}  // namespace

std::string serialise(const Tables& tables) {
  const LikelihoodSettings& s = tables.settings;
  ByteWriter out;
  out.put(kTag);
  out.put_array(std::vector{static_cast<int>(s.blocking), tables.errors.octave_bits,
                            tables.errors.octaves_above});
  out.put_array(std::vector{s.noise_std, s.max_distance, s.max_path_length, s.outlier,
                            s.outlier_scale, tables.open_along_walls, tables.wall_slant});
  out.put_array(tables.distances);
  out.put_array(tables.slants);
  out.put_array(tables.share_entries, kEntryNumbers);
  out.put_array(tables.surface_entries, kEntryNumbers);
  return std::move(out).sealed();
}

Tables deserialise(std::string_view bytes) {
  ByteReader in(bytes, "the likelihood's tables are damaged, or from another version");
  const auto require = [&](bool holds) { in.require(holds); };
  require(in.take<std::uint64_t>() == kTag);
  const auto n = in.take_array<int>();
  const auto x = in.take_array<double>();
  require(n.size() == 3 && x.size() == 7 && n[1] >= 1 && n[1] <= 4 && n[2] >= 1 && n[2] <= 100);
  Tables tables{
      {x[0], x[1], static_cast<Blocking>(n[0]), x[2], x[3], x[4]}, {n[1], n[2]}, x[5], x[6]};
  tables.distances = in.take_array<double>();
  tables.slants = in.take_array<double>();
  tables.share_entries = in.take_array<Entry<double>>(kEntryNumbers);
  tables.surface_entries = in.take_array<Entry<float>>(kEntryNumbers);
  require(in.is_done());

  validate(tables.settings);
  require(ascends(tables.distances, 1e-9, 1e10));
  require(tables.slants.empty() || (ascends(tables.slants, 0, 1) && tables.slants.front() == 0 &&
                                    tables.slants.back() == 1));
  require(tables.share_entries.size() == tables.shares_size());
  require(tables.surface_entries.size() == tables.surface_count() * tables.surface_size());
  return tables;
}

}  // namespace firstpath
