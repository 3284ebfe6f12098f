#include <algorithm>
#include <array>
#include <fstream>

#include "allocations.hpp"
#include "check.hpp"
#include "firstpath/tracker.hpp"
#include "measurement/site.hpp"
#include "numerics/random.hpp"
#include "support/bytes.hpp"

using namespace firstpath;
using check::message;

namespace {

const Point kVertices[] = {{-9, 4}, {9, 4}, {9, 8}, {-9, 8}, {-1, -2}, {1, -2}, {0, 1}};
const std::size_t kSizes[] = {4, 3};
const std::vector<Anchor> kAnchors = {{.x = -6, .y = 0, .z = 3, .noise_std = 4, .angle_std = 0.1},
                                      {.x = 5, .y = -3, .noise_std = 4, .angle_std = 0.1}};
const double kRanges[] = {14, 4}, kAngles[] = {2.5, NAN};

Localizer parsed(std::string_view bytes) {
  const std::vector<char> exact(bytes.begin(), bytes.end());  // with no terminator to run into
  std::string notes;
  return Localizer(deserialise_site({exact.data(), exact.size()}, notes));
}

/// Over a spiral from the anchors to far out of reach.
std::vector<double> weights_of(const Localizer& site) {
  std::vector<Point> places;
  for (int k = 0; k < 200; ++k) places.push_back((0.1 * k + std::exp(0.2 * k - 25)) * unit(k));
  std::vector<double> weights(places.size());
  site.log_weights({site, {&places[0].x, places.size(), 2}, {kRanges, kAngles}, weights});
  return weights;
}

void files(const Localizer& site) {
  const std::filesystem::path path = u8"Küche.firstpath";
  const auto load = [&] { load_localizer(path); };
  std::ofstream(path) << "to be replaced";
  save_localizer(site, path);
  CHECK(weights_of(load_localizer(path)) == weights_of(site));
  std::filesystem::resize_file(path, std::filesystem::file_size(path) - 4);
  CHECK(message<std::invalid_argument>(load).ends_with("is damaged or cut short"));
  std::ofstream(path) << "{}";
  CHECK(message<std::invalid_argument>(load) == path.string() + ": this is no localizer file");
  std::filesystem::remove(path);
  CHECK(message<std::runtime_error>(load).find(path.string()) != std::string::npos);
  CHECK_THROWS(std::runtime_error, save_localizer(site, path / "in_no_folder"));
}

/// A stretch of the file that ends with its own checksum.
struct Sealed {
  std::size_t start, size;

  void repair(std::string& bytes) const {
    const std::uint64_t sum = checksum(std::string_view(bytes).substr(start, size - 8));
    std::memcpy(&bytes[start + size - 8], &sum, 8);
  }
};

std::vector<Sealed> tables_in(const std::string& bytes, const Site& site) {
  std::vector<Sealed> found;
  const auto add = [&](const std::string& part) {
    found.push_back({bytes.find(part), part.size()});
  };
  for (std::size_t i = 0; site.paths() && i < site.paths()->size(); ++i) {
    add(serialise((*site.paths())[i].table()));
  }
  for (std::size_t k = 0; k < site.plan().needs.size(); ++k) {
    add(serialise(site.statistics(k).tables().tables()));
  }
  return found;
}

class Mutator {
 public:
  std::size_t below(double count) { return static_cast<std::size_t>(random_.uniform() * count); }

  /// Changes one number, most often near an end of the stretch, where lengths and sources are.
  void change(std::string& bytes, std::size_t start, std::size_t size) {
    const std::size_t words = size / 4 - 1, step = below(std::pow(words, 0.3 + random_.uniform()));
    char* const at = &bytes[start + 4 * (below(3) ? step % words : words - 1 - step % words)];
    const double reals[] = {0, -1, 1e-30, 1e-4, 0.7, 3, 1e4, 1e9, 1e30, 1e300, kInf, -kInf, kNan};
    const std::uint64_t counts[] = {0, 1, 2, 5, 1000, 1u << 31, 1ull << 40, 1ull << 61, ~0ull};
    const auto put = [&](auto value) { std::memcpy(at, &value, sizeof value); };
    switch (below(5)) {
      case 0:
        return put(reals[below(std::size(reals))]);
      case 1:
        return put(float(reals[below(std::size(reals))]));
      case 2:
        return put(counts[below(std::size(counts))]);
      case 3:
        at[0] = char(at[0] + (below(2) ? 1 : -1));
        return;
      default:
        at[below(4)] ^= char(1 << below(8));
    }
  }

 private:
  RandomStream random_{1, 0};
};

void use(const Localizer& site, bool searches) {
  CHECK(std::ranges::all_of(weights_of(site), [](double weight) { return std::isfinite(weight); }));
  const Point places[] = {{3, 0}, {-8, 2}, {0, 12}};
  double ranges[6];
  site.sample({&places[0].x, 3, 2}, 0, ranges);
  if (searches) CHECK(std::isfinite(site.locate({kRanges, kAngles}).mean.x));
}

// A change is refused by the checksums. With those repaired it meets the parser, and gives a sound
// localizer or std::invalid_argument, in little memory. The sanitizers watch the rest.
void fuzz(const Localizer& site, int trials) {
  const std::string original = serialise(site.site(), {});
  const std::vector<Sealed> tables = tables_in(original, site.site());
  // Not the notes' length or the tables' layout: a change there only builds the tables again.
  const std::size_t arguments = tables.empty() ? original.size() - 8 : tables[0].start - 20;
  Mutator mutator;
  int accepted = 0;
  for (int trial = 0; trial < trials; ++trial) {
    std::string bytes = original;
    if (trial % 2 == 0 || tables.empty()) {
      for (int edits = trial % 3; edits >= 0; --edits) mutator.change(bytes, 0, arguments);
    } else {
      const Sealed table = tables[mutator.below(tables.size())];
      for (int edits = trial % 3; edits >= 0; --edits) {
        mutator.change(bytes, table.start - 8, table.size);
      }
      table.repair(bytes);
    }
    if (trial % 8 < 2 && bytes != original) CHECK_THROWS(std::invalid_argument, parsed(bytes));
    if (trial % 31 == 0) bytes.resize(8 + 4 * mutator.below(bytes.size() / 4 - 2));
    Sealed{0, bytes.size()}.repair(bytes);
    try {
      use(parsed(bytes), trial % 7 == 0);
      ++accepted;
    } catch (const std::invalid_argument&) {
    }
  }
  // Both outcomes must be common. About half of the settings' bytes may take any value.
  CHECK(accepted > trials / 20 && accepted < 2 * trials / 3);
}

}  // namespace

// An argument multiplies the trials.
int main(int argc, char** argv) {
  const int scale = argc > 1 ? std::atoi(argv[1]) : 1;
  const ModelMixture mixed({BooleanModel(60, {10, 25}), BooleanModel(200, {8})}, {2, 1});
  const Localizer mapped(kAnchors, {.scene = Scene(kVertices, kSizes),
                                    .bounds = Bounds{-20, -20, 20, 20},
                                    .reach = 16,
                                    .angles_at = AnglesAt::anchor});
  const Localizer open(kAnchors, {.models = {ModelMixture(BooleanModel(60, {25}))}, .reach = 50});
  const Localizer indoors(kAnchors, {.models = {mixed}, .reach = 50, .penetration = 1});
  allocation_limit = 100'000'000;
  for (const Localizer& site : {mapped, open, indoors}) {
    files(site);
    fuzz(site, 600 * scale);
  }
  return check::status();
}
