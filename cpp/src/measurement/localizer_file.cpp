// The localizer file, which docs/formats.md describes.
#include <array>
#include <cmath>
#include <fstream>
#include <random>

#include "measurement/site.hpp"
#include "scene/scene_bytes.hpp"
#include "support/bytes.hpp"
#include "support/interrupt.hpp"

namespace firstpath {
namespace {

constexpr std::string_view kMagic = "firstpath localizer\n";
constexpr std::uint32_t kFormat = 2;
/// It changes with the layout of any table, or its meaning. Tables of another are made again.
constexpr std::uint32_t kTableLayout = kPathLayout;
constexpr std::uintmax_t kMaxFileBytes = 9'000'000'000;

// What format 2 adds to the settings. An absent value is NaN.
using Settings = LocalizerSettings;
constexpr std::array kLaterNumbers = {&Settings::range_scale, &Settings::frequency,
                                      &Settings::margin_db, &Settings::wall_bias,
                                      &Settings::wall_opacity};
constexpr std::array kOptionalNumbers = {&Settings::highest_z, &Settings::clutter};

void put_model(ByteWriter& out, const ModelMixture& city) {
  out.put(std::uint64_t{city.components().size()});
  for (const auto& [model, weight] : city.components()) {
    out.put(weight);
    out.put(model.density());
    out.put_array(model.widths());
    out.put_array(model.orientations());
  }
}

ModelMixture take_model(ByteReader& in) {
  using List = BooleanModel::List;
  const auto lists = [&](double unit) {
    std::pair<List, List> found;
    for (const auto [value, weight] : in.take_array<Weighted>()) {
      found.first.push_back(unit * value), found.second.push_back(weight);
    }
    return found;
  };
  const auto given = [](const List& list) { return list.empty() ? std::optional<List>() : list; };
  std::vector<BooleanModel> models;
  List weights;
  for (auto count = in.take<std::uint64_t>(); count > 0; --count) {
    weights.push_back(in.take<double>());
    const double density = 1e6 * in.take<double>();
    const auto widths = lists(1), orientations = lists(180 / kPi);
    models.emplace_back(density, widths.first, given(orientations.first), widths.second,
                        given(orientations.second));
  }
  return {models, weights};
}

void put_plan(ByteWriter& out, const SitePlan& plan) {
  const LocalizerSettings& s = plan.settings;
  static_assert(sizeof(Anchor) == 88);
  out.put_array(plan.anchors);
  for (const double value : {s.z, s.reach, s.map_error, s.penetration, s.shared_error})
    out.put(value);
  for (const int value :
       {s.bounces, int(s.angles_at), int(s.bounds.has_value()), int(s.scene.has_value())}) {
    out.put(std::uint32_t(value));
  }
  if (s.bounds) out.put(*s.bounds);
  if (s.scene) put_scene(out, *s.scene);
  out.put(std::uint64_t{s.models.size()});
  for (const ModelMixture& city : s.models) put_model(out, city);
  for (const auto member : kLaterNumbers) out.put(s.*member);
  for (const auto member : kOptionalNumbers) out.put((s.*member).value_or(kNan));
  out.put(s.map_shift);
  out.put_array(s.calibration_errors);
}

std::vector<Anchor> take_anchors(ByteReader& in, std::uint32_t format) {
  if (format > 1) return in.take_array<Anchor>();
  struct FirstAnchor {
    double x, y, z, noise_std, offset, angle_std, penetration_bias;
    std::uint64_t model;
  };
  std::vector<Anchor> anchors;
  for (const auto [x, y, z, noise, offset, angle_std, bias, model] : in.take_array<FirstAnchor>()) {
    anchors.push_back({x, y, z, noise, offset, angle_std, bias, model});
  }
  return anchors;
}

SitePlan take_plan(ByteReader& in, std::uint32_t format) {
  auto anchors = take_anchors(in, format);
  LocalizerSettings s;
  for (double* value : {&s.z, &s.reach, &s.map_error, &s.penetration, &s.shared_error})
    *value = in.take<double>();
  const auto [bounces, angles_at, has_bounds, has_scene] = in.take<std::array<std::uint32_t, 4>>();
  in.require((angles_at | has_bounds | has_scene) <= 1);
  s.bounces = static_cast<int>(bounces);
  s.angles_at = static_cast<AnglesAt>(angles_at);
  if (has_bounds) s.bounds = in.take<Bounds>();
  if (has_scene) s.scene = format > 1 ? take_scene(in) : take_polygons(in);
  for (auto count = in.take<std::uint64_t>(); count > 0; --count)
    s.models.push_back(take_model(in));
  if (format > 1) {
    for (const auto member : kLaterNumbers) s.*member = in.take<double>();
    for (const auto member : kOptionalNumbers) {
      if (const double value = in.take<double>(); !std::isnan(value)) s.*member = value;
    }
    s.map_shift = in.take<Point>();
    s.calibration_errors = in.take_array<CalibrationError>();
  }
  return {std::move(anchors), std::move(s)};
}

}  // namespace

std::string serialise(const Site& site, std::string_view notes) {
  ByteWriter out;
  for (const char letter : kMagic) out.put(letter);
  out.put(kFormat);
  put_plan(out, site.plan());
  out.put_array(notes);
  out.put(kTableLayout);
  for (std::size_t i = 0; site.paths() && i < site.paths()->size(); ++i) {
    out.put_array(serialise((*site.paths())[i].table()));
    check_interrupt();
  }
  for (std::size_t k = 0; k < site.plan().needs.size(); ++k) {
    out.put_array(serialise(site.statistics(k).tables().tables()));
  }
  return std::move(out).sealed();
}

std::shared_ptr<const Site> deserialise_site(std::string_view bytes, std::string& notes) {
  if (!bytes.starts_with(kMagic)) throw std::invalid_argument("this is no localizer file");
  std::uint32_t format = 0;
  bytes.copy(reinterpret_cast<char*>(&format), sizeof format, kMagic.size());
  if (format > kFormat) {
    throw std::invalid_argument("the localizer file has format " + std::to_string(format) +
                                ", which is later than this version reads: upgrade firstpath");
  }
  ByteReader in(bytes, "the localizer file is damaged or cut short");
  in.take<std::array<char, kMagic.size()>>();
  in.require(in.take<std::uint32_t>() >= 1);
  SitePlan plan = take_plan(in, format);
  notes = in.take_view();
  SiteTables tables;
  if (in.take<std::uint32_t>() == kTableLayout) {
    for (std::size_t i = 0; plan.is_traced() && i < plan.anchors.size(); ++i) {
      tables.paths.push_back(deserialise_paths(in.take_view()));
      check_interrupt();
    }
    for (std::size_t k = 0; k < plan.needs.size(); ++k) {
      tables.densities.push_back(deserialise(in.take_view()));
    }
    in.require(in.is_done());
  }
  return std::make_shared<const Site>(std::move(plan), std::move(tables), 0);
}

void save_localizer(const Localizer& localizer, const std::filesystem::path& path) {
  const std::string bytes = serialise(localizer.site(), {});
  auto draft = path;
  (draft += ".part") += std::to_string(std::random_device()());
  std::ofstream stream(draft, std::ios::binary);
  stream.write(bytes.data(), std::ssize(bytes));
  stream.close();
  std::error_code error;
  if (stream) std::filesystem::rename(draft, path, error);
  if (stream && !error) return;
  std::filesystem::remove(draft, error);
  throw std::runtime_error("cannot write " + path.string());
}

Localizer load_localizer(const std::filesystem::path& path) {
  const std::uintmax_t size = std::filesystem::file_size(path);
  std::ifstream stream(path, std::ios::binary);
  std::string bytes(std::min<std::uintmax_t>(size, kMagic.size()), '\0'), notes;
  stream.read(bytes.data(), std::ssize(bytes));
  if (bytes == kMagic && size <= kMaxFileBytes) {  // else the rest is not worth its memory
    bytes.resize(size);
    stream.read(bytes.data() + kMagic.size(), std::streamsize(size - kMagic.size()));
  }
  if (!stream) throw std::runtime_error("cannot read " + path.string());
  try {
    return Localizer(deserialise_site(bytes, notes));
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(path.string() + ": " + error.what());
  }
}

}  // namespace firstpath
