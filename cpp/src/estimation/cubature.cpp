#include "estimation/cubature.hpp"

#include <algorithm>
#include <numeric>

#include "numerics/kernels.hpp"
#include "simd/dispatch.hpp"

namespace firstpath {
namespace {

// At this step, and out to this radius, the midpoint rule gives a bell's variance to 0.1%. Both are
// in deviations. A coarse grid, whose cells are to be halved, needs less room.
constexpr double kStep = 1.4, kRadius = 4.6, kCoarseRadius = 3.9;
constexpr double kNoiseStep = 1.6;  // the same step, in the least deviation that an epoch can give
constexpr double kMostStretch = 2;  // of a step, to stay within the budget
constexpr double kCellsAcrossBounds = 6;
constexpr double kThinnest = 1e-9;       // metres between bounds, so that the step stays above zero
constexpr std::size_t kLeastLevel = 32;  // cells
constexpr double kAmpleTiles = 256;      // at one level of a search
constexpr std::size_t kMostCells = 1 << 15, kRootCells = 2048;
constexpr int kMostHalvings = 24;
constexpr double kNegligible = 1e-12;  // of the heaviest cell

// The seconds in a building, or out of bounds, that leave 1/e of a weight, and the most that count.
constexpr double kIndoorSeconds = 0.8, kLongestIndoors = 3;
constexpr double kOutsideSeconds = 0.3, kLongestOutside = 10;
// A cell that is this much lighter than the heaviest is not worth a look at the map.
constexpr double kFaint = 2e-4;

constexpr double kMisfit = 0.3;      // the divergence that is let pass: half a bell has 0.2
constexpr double kLeastGain = 0.01;  // in divergence, for which a piece is split
constexpr double kCoreDepth = 4;     // below a peak, in log-density: that holds 98% of a bell

}  // namespace

int Cubature::Grid::levels() const { return std::ranges::max(halvings); }

/// How many cells the halving of this level may make. The finest, which give the answer, get twice
/// the share of the others. A map's tiles rule out most wide cells: once those have ample, the rest
/// of the budget goes to the levels in inverse proportion to their cells' width.
double Cubature::Grid::share_of(double budget, int level) const {
  const auto usual = [](int of) { return of == 1 ? 2.0 : 1.0; };
  const auto need = [&](int of) {
    return std::min(usual(of), finest_tile / std::ldexp(step[0], of - 1 - halvings[0]));
  };
  double total = 0;
  for (int of = 1; of <= levels(); ++of) total += need(of);
  const double even = std::min(budget, kAmpleTiles * (levels() + 1));
  return even * usual(level) / (levels() + 1) + (budget - even) * need(level) / total;
}

Matrix<3> Cubature::Grid::cell_covariance() const {
  Matrix<3> covariance{};
  for (std::size_t k = 0; k < 3; ++k) add_outer(covariance, step[k] * step[k] / 12, axes[k]);
  return covariance;
}

Cubature::Cubature(const Site& site, std::size_t greatest_budget)
    : site_(site),
      dimensions_(site.settings().highest_z ? 3 : 2),
      capacity_(std::clamp(greatest_budget, kRootCells, kMostCells)),
      cells_(capacity_),  // written now, so that no update meets a page fault
      states_(capacity_),
      values_(capacity_) {
  pieces_.reserve(kMostPieces);
}

/// The inverse square of the step that the integrand needs along x, y and z.
Vector<3> Cubature::resolution(const Place& prior, const Reweighting& reweighting) const {
  const double spread = prior.covariance[kX][kX] + prior.covariance[kY][kY];
  double information = 0;
  for (const Heard& each : reweighting.epoch.heard()) {
    const AnchorView& anchor = *each.anchor;
    if (!std::isnan(each.range)) information += 1 / (anchor.noise * anchor.noise);
    if (std::isnan(each.cos)) continue;
    const Point away = {prior.mean[kX] - anchor.x, prior.mean[kY] - anchor.y};
    information +=
        1 / (anchor.angle_std * anchor.angle_std * std::max(dot(away, away), spread / 16));
  }
  Vector<3> needed;
  for (std::size_t i = 0; i < 3; ++i) {
    needed[i] = reweighting.tempering * information / (kNoiseStep * kNoiseStep);
    const double margin = std::min(prior.mean[i] - low_[i], high_[i] - prior.mean[i]);
    if (i < dimensions_ && margin < kCoarseRadius * std::sqrt(prior.covariance[i][i])) {
      needed[i] += std::pow(kCellsAcrossBounds / std::max(high_[i] - low_[i], kThinnest), 2);
    }
  }
  return needed;
}

double Cubature::integrate(const Place& prior, const Reweighting& reweighting, std::size_t budget,
                           RandomStream& random) {
  set_bounds(site_.settings().bounds);
  const PrincipalAxes principal(prior.covariance);
  const Vector<3> needed = resolution(prior, reweighting);
  budget = std::min(budget, capacity_ / 2);
  grid_ = {principal.axes};
  Vector<3> deviations{}, refinement{1, 1, 1};  // of the step that the prior alone needs
  double count =
      kPi * std::pow(kRadius / kStep, 2) * (dimensions_ == 3 ? kRadius / kStep * 4 / 3 : 1);
  const double fewest = count;
  for (std::size_t k = 0; k < dimensions_; ++k) {
    deviations[k] =
        std::sqrt(std::max(principal.values[k], 1e-12 * std::ranges::max(principal.values)));
    grid_.step[k] = kStep * deviations[k];
    double sum = 0;
    for (std::size_t i = 0; i < 3; ++i) sum += grid_.axes[k][i] * grid_.axes[k][i] * needed[i];
    count *= refinement[k] = std::sqrt(1 + sum * grid_.step[k] * grid_.step[k]);
  }
  // A grid that is a little too coarse is better than one that is thinned by lot.
  const double stretch =
      std::max(1.0, std::pow(count / std::max<double>(budget, fewest), 1.0 / dimensions_));
  const bool is_direct = stretch < kMostStretch;
  for (std::size_t k = 0; k < dimensions_; ++k) {
    if (is_direct) {
      grid_.step[k] /= std::max(1.0, refinement[k] / stretch);
    } else {
      grid_.halvings[k] =
          int(std::min<double>(std::round(std::log2(refinement[k])), kMostHalvings));
    }
  }
  fill_ellipsoid(prior.mean, deviations, is_direct ? kRadius : kCoarseRadius, random);
  return descend(&prior, reweighting, budget, random);
}

// The cells are those of the map's tables, whose bounds hold for no others.
double Cubature::search(const Epoch& epoch, std::size_t budget, RandomStream& random) {
  const SearchSettings region = epoch.search(kRecoverySearch);
  const auto [xmin, ymin, xmax, ymax] = region.box;
  const auto [cos, sin] = region.lattice.axis;
  set_bounds(region.support);
  budget = std::min(budget, capacity_);
  const double longest = std::max(xmax - xmin, ymax - ymin), depth = high_[kZ] - low_[kZ];
  const double width =
      std::ldexp(region.lattice.cell, std::ilogb(longest / 4 / region.lattice.cell));
  // A map's errors blur the posterior, so that the nearest level to the resolution will do.
  const auto halvings = [&](double length) {
    const double exact = std::log2(length / region.resolution);
    return int(
        std::clamp<double>(site_.paths() ? std::round(exact) : std::ceil(exact), 0, kMostHalvings));
  };
  grid_ = {{{{cos, sin, 0}, {-sin, cos, 0}, {0, 0, 1}}},
           {width, width, depth},
           {halvings(width), halvings(width), halvings(depth)},
           site_.paths() ? 2 * region.lattice.cell : kInf};
  cells_.clear();
  const Point first = {std::floor(xmin / width + 1e-9), std::floor(ymin / width + 1e-9)};
  for (double j = 0; j == 0 || j < ymax / width - first.y - 1e-9; ++j) {
    for (double i = 0; i == 0 || i < xmax / width - first.x - 1e-9; ++i) {
      const auto [x, y] = region.lattice.to_world(width * (first + Point{i + 0.5, j + 0.5}));
      cells_.push_back({{x, y, site_.plan().middle_z()}});
    }
  }
  const double volume = (xmax - xmin) * (ymax - ymin) * (dimensions_ == 3 ? depth : 1);
  return descend(nullptr, {epoch, 1, kInf}, budget, random) - std::log(volume);
}

void Cubature::set_bounds(const std::optional<Bounds>& bounds) {
  const auto [xmin, ymin, xmax, ymax] = bounds.value_or(Bounds{-kInf, -kInf, kInf, kInf});
  low_ = {xmin, ymin, site_.settings().z}, high_ = {xmax, ymax, site_.plan().highest_z()};
}

// At a random offset, so that the rule's small errors do not add up over the epochs.
void Cubature::fill_ellipsoid(const Vector<3>& mean, const Vector<3>& deviations, double radius,
                              RandomStream& random) {
  Vector<3> offset{}, step{1, 1, 2 * radius};  // in deviations
  for (std::size_t k = 0; k < dimensions_; ++k) {
    offset[k] = random.uniform(), step[k] = grid_.step[k] / deviations[k];
  }
  const auto along = [&](std::size_t k, const Vector<3>& from, double room, auto visit) {
    const double reach = std::sqrt(std::max(room, 0.0)) / step[k];
    for (double i = std::ceil(-reach - offset[k]) + offset[k]; i <= reach; ++i) {
      visit(plus(from, i * grid_.step[k], grid_.axes[k]), room - i * step[k] * i * step[k]);
    }
  };
  cells_.clear();
  along(2, mean, radius * radius, [&](const Vector<3>& layer, double layer_room) {
    along(1, layer, layer_room, [&](const Vector<3>& row, double row_room) {
      along(0, row, row_room, [&](const Vector<3>& centre, double) {
        if (cells_.size() < capacity_) cells_.push_back({centre});
      });
    });
  });
}

double Cubature::descend(const Place* prior, const Reweighting& reweighting, std::size_t budget,
                         RandomStream& random) {
  const Grid root = grid_;
  spent_ = 0;
  for (int level = grid_.levels(); level > 0; --level) {
    const std::size_t children = std::size_t{1} << std::ranges::count(grid_.halvings, level);
    const auto share = std::size_t(root.share_of(double(budget), level));
    const std::size_t kept = std::max(share, level == 1 ? 2 * kLeastLevel : kLeastLevel) / children;
    if (cells_.size() > kept) thin(kept, weigh(prior, reweighting, true), random);
    halve();
  }
  const double log_scale = weigh(prior, reweighting, false);
  double total = 0, volume = 1;
  for (const Cell& cell : cells_) total += cell.weight;
  std::erase_if(cells_, [](const Cell& cell) { return !(cell.weight > kNegligible); });
  for (Cell& cell : cells_) cell.weight /= total;
  for (std::size_t k = 0; k < dimensions_; ++k) volume *= grid_.step[k];
  log_total_ = log_scale + std::log(total * volume);
  if (cells_.empty()) return -kInf;
  if (!prior) return log_total_;
  return log_total_ - std::log(Cholesky(prior->covariance).volume()) -
         dimensions_ * std::log(2 * kPi) / 2;
}

/// Sets the cells' weights, of at most one, and returns the log of their scale.
double Cubature::weigh(const Place* prior, const Reweighting& reweighting, bool is_bound) {
  const auto& [epoch, tempering, seconds] = reweighting;
  const auto states = std::span(states_).first(cells_.size());
  const auto values = std::span(values_).first(cells_.size());
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    const auto [x, y, z] = cells_[i].centre;
    states[i] = {x, y, z};
  }
  const Matrix<3> shape = grid_.cell_covariance();
  const Vector<3> half = {std::sqrt(3 * shape[kX][kX]), std::sqrt(3 * shape[kY][kY]),
                          std::sqrt(3 * shape[kZ][kZ])};
  spent_ += cells_.size();
  if (epoch.is_empty() || epoch.says_nothing()) {
    std::ranges::fill(values, 0);
  } else if (is_bound) {
    epoch.log_bounds(states, {std::sqrt((half[kX] * half[kX] + half[kY] * half[kY]) / 2), half[kZ]},
                     values);
  } else {
    epoch.log_likelihoods(states, values);
  }

  const Cholesky factor(prior ? prior->covariance : Matrix<3>{});
  const bool has_walls =
      prior && !is_bound && site_.settings().scene && site_.settings().penetration == 0;
  const double indoors = std::min(seconds, kLongestIndoors) / kIndoorSeconds;
  const double outside = std::exp(-std::min(seconds, kLongestOutside) / kOutsideSeconds);
  double top = -kInf;
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    Cell& cell = cells_[i];
    const Vector<3>& at = cell.centre;
    cell.log_density = tempering * values[i];
    if (prior) {
      const Vector<3> white = factor.whitened(plus(at, -1, prior->mean));
      cell.log_density -= dot(white, white) / 2;
    }
    double inside = 1;
    for (std::size_t k = 0; k < dimensions_; ++k) {
      const double over =
          std::max(0.0, at[k] - high_[k] + half[k]) + std::max(0.0, low_[k] - at[k] + half[k]);
      if (over > 0) inside *= std::max(0.0, 1 - over / (2 * half[k]));
    }
    if (inside < 1) cell.log_density += std::log(inside + (1 - inside) * outside);

    top = std::max(top, values[i] = cell.log_density + cell.log_count);
  }
  for (double& value : values) value = std::max(-200.0, value - top);
  for (std::size_t first = 0; first < values.size(); first += kBlock) {
    kernels<NumericKernels>().exp(&values[first], &values[first],
                                  std::min(kBlock, values.size() - first));
  }
  const double survival = std::exp(-indoors);
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    Cell& cell = cells_[i];
    cell.weight = values[i];
    if (!has_walls) continue;
    const auto [x, y, z] = cell.centre;
    if (cell.weight < kFaint || site_.is_indoors({x, y}, z))
      cell.weight *= survival, cell.log_density -= indoors;
  }
  return top;
}

// Fearnhead and Clifford's resampling: the cells above a threshold stay, and each other one stays
// with a chance of its weight over that threshold, and then has the threshold's weight.
void Cubature::thin(std::size_t most, double log_scale, RandomStream& random) {
  double threshold = kInf;
  for (double before = 0; before == 0 || threshold < 0.9 * before;) {
    double rest = 0, places = double(most);
    for (const Cell& cell : cells_) {
      const double stays = cell.weight > threshold;
      places -= stays, rest += (1 - stays) * cell.weight;
    }
    before = std::exchange(threshold, std::max(rest / std::max(places, 1.0), kNegligible));
  }
  double due = threshold * random.uniform();
  std::size_t kept = 0;
  const double log_threshold = std::log(threshold) + log_scale;
  for (Cell& cell : cells_) {
    if ((due += std::min(cell.weight, threshold)) < threshold) continue;
    due -= threshold;
    cell.log_count = std::max(cell.log_count, log_threshold - cell.log_density);
    if (kept < most) cells_[kept++] = cell;
  }
  cells_.resize(kept);
}

void Cubature::halve() {
  const int level = grid_.levels();
  for (std::size_t k = 0; k < 3; ++k) {
    if (grid_.halvings[k] < level) continue;
    --grid_.halvings[k], grid_.step[k] /= 2;
    const std::size_t count = cells_.size();
    cells_.resize(2 * count);
    for (std::size_t i = count; i-- > 0;) {  // neighbours stay together, which evens out the lots
      const Cell parent = cells_[i];
      cells_[2 * i] = {plus(parent.centre, -grid_.step[k] / 2, grid_.axes[k]), parent.log_count};
      cells_[2 * i + 1] = {plus(parent.centre, grid_.step[k] / 2, grid_.axes[k]), parent.log_count};
    }
  }
}

Cubature::Piece Cubature::piece_of(std::span<Cell> cells) const {
  if (cells.empty()) return {cells, {}, 0, 0};
  const Vector<3> origin = cells[0].centre;
  double weight = 0, log_density = 0;
  Place place;
  for (const Cell& cell : cells) {
    const Vector<3> away = plus(cell.centre, -1, origin);
    weight += cell.weight, log_density += cell.weight * cell.log_density;
    place.mean = plus(place.mean, cell.weight, away);
    add_outer(place.covariance, cell.weight, away);
  }
  const Vector<3> shift = plus({}, 1 / weight, place.mean);
  for (Vector<3>& row : place.covariance) row = plus({}, 1 / weight, row);
  add_outer(place.covariance, -1, shift);
  place.mean = plus(origin, 1, shift);

  // The grid cannot show a law that is narrower than a cell.
  const Matrix<3> shape = grid_.cell_covariance();
  const auto widened = [&](double sign) {
    const auto& c = place.covariance;
    return Matrix<3>{plus(c[0], sign, shape[0]), plus(c[1], sign, shape[1]),
                     plus(c[2], sign, shape[2])};
  };
  if (Cholesky(widened(-1)).rank < dimensions_) place.covariance = widened(1);
  const double entropy = std::log(Cholesky(place.covariance).volume() / weight) +
                         dimensions_ * (1 + std::log(2 * kPi)) / 2;
  return {cells, place, weight, log_density + weight * (entropy - log_total_)};
}

// Across its longest axis, or into a dense core and the rest: whichever fits better.
std::pair<Cubature::Piece, Cubature::Piece> Cubature::halves(const Piece& piece) const {
  const auto cut = [&](auto is_first) {
    const std::size_t count =
        std::partition(piece.cells.begin(), piece.cells.end(), is_first) - piece.cells.begin();
    return std::pair{piece_of(piece.cells.first(count)), piece_of(piece.cells.subspan(count))};
  };
  const double top = std::ranges::max(piece.cells, {}, &Cell::log_density).log_density;
  const auto is_core = [&](const Cell& cell) { return cell.log_density > top - kCoreDepth; };
  const PrincipalAxes principal(piece.place.covariance);
  const Vector<3> axis =
      principal.axes[std::ranges::max_element(principal.values) - principal.values.begin()];
  const auto [core, halo] = cut(is_core);
  const auto sides =
      cut([&](const Cell& cell) { return dot(axis, plus(cell.centre, -1, piece.place.mean)) > 0; });
  const double misfit = core.misfit + halo.misfit;
  const bool has_core = halo.weight > 0 && misfit < piece.misfit - kLeastGain * piece.weight &&
                        misfit < sides.first.misfit + sides.second.misfit;
  return has_core ? cut(is_core) : sides;
}

std::span<const Cubature::Piece> Cubature::pieces(std::size_t most) {
  pieces_.assign(1, piece_of(cells_));
  while (pieces_.size() < std::min(most, kMostPieces)) {
    const auto excess = [](const Piece& piece) { return piece.misfit - kMisfit * piece.weight; };
    Piece& worst = *std::ranges::max_element(pieces_, {}, excess);
    if (!(excess(worst) > kLeastGain)) break;
    const auto [first, second] = halves(worst);
    if (first.weight > 0 && second.weight > 0) {
      worst = first, pieces_.push_back(second);
    } else {
      worst.misfit = 0;
    }
  }
  return pieces_;
}

Vector<3> Cubature::peak() const { return std::ranges::max(cells_, {}, &Cell::log_density).centre; }

}  // namespace firstpath
