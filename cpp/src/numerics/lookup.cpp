#include "numerics/lookup.hpp"

#include <bit>
#include <cmath>

#include "numerics/constants.hpp"

namespace firstpath {
namespace {

constexpr std::size_t kMaxRows = 65'000;  // that a 16-bit guide can name

constexpr LookupRow missing(double low) { return {low, {kNan}}; }

/// The row's value at `u` past its start, less its value there.
double rise(const LookupRow& row, double u) {
  double sum = 0;
  for (int k = 6; k >= 1; --k) sum = (sum + row.c[k]) * u;
  return sum;
}

LookupRow to_row(Piece<6> piece) {
  if (!piece.converged) return missing(piece.low);
  for (int i = 0; i < 6; ++i) {  // Taylor's shift from u = 0 to u = -1
    for (int k = 5; k >= i; --k) piece.c[k] -= piece.c[k + 1];
  }
  LookupRow row{piece.low, {}};
  double scale = 1;
  for (int k = 0; k <= 6; ++k, scale *= 2 / (piece.high - piece.low)) {
    row.c[k] = piece.c[k] == 0 ? 0 : piece.c[k] * scale;  // a narrow row's scale may overflow
    if (!std::isfinite(row.c[k])) return missing(piece.low);
  }
  return row;
}

/// In a row that starts at 4/5 of its end or later, one ulp of x outweighs all rounding.
std::vector<double> with_short_rows(const std::vector<double>& breaks) {
  std::vector<double> all{breaks.front()};
  for (std::size_t i = 1; i < breaks.size(); ++i) {
    const double low = breaks[i - 1], ratio = breaks[i] / low;
    const double parts = low > 0 && ratio < kInf ? std::ceil(std::log(ratio) / std::log(1.25)) : 1;
    for (double k = 1; k < parts; ++k) all.push_back(low * std::pow(ratio, k / parts));
    all.push_back(breaks[i]);
  }
  return all;
}

}  // namespace

Lookup::Lookup(const EdgeFunction& f, std::vector<double> breaks, Options options) {
  const bool monotonic = options.fit.monotonic_above >= 0;
  if (monotonic) breaks = with_short_rows(breaks);
  options.fit.max_pieces = 4 * kMaxRows;
  for (const auto& piece : fit<6>(f, breaks, options.fit)) rows_.push_back(to_row(piece));
  const double last = breaks.back();
  rows_.push_back(missing(last));
  if (monotonic) seal(f(last, -0.0));
  rows_.push_back(missing(kInf));
  rows_.shrink_to_fit();

  table_.rows = rows_.data();
  table_.low = breaks.front();
  table_.high = last;
  table_.least = options.least;
  table_.greatest = options.greatest;
  build_guide(options.guide_offset);
}

/// Scales each row so that it never passes the start of the next.
void Lookup::seal(double last_value) {
  const auto first = std::find_if(rows_.begin(), rows_.end(),
                                  [](const LookupRow& row) { return !std::isnan(row.c[0]); });
  if (first == rows_.end()) return;
  const double sign = last_value < first->c[0] ? -1 : 1;
  double next = last_value;
  for (std::size_t i = rows_.size() - 1; i-- > 0;) {
    LookupRow& row = rows_[i];
    if (std::isnan(row.c[0])) continue;
    if (sign * row.c[0] > sign * next) row.c[0] = next;
    const double own = rise(row, rows_[i + 1].low - row.low);
    const double room = sign * own > 0 ? (1 - 1e-14) * (next - row.c[0]) / own : 0;
    for (int k = 1; k <= 6; ++k) row.c[k] *= std::min(room, 1.0);
    next = row.c[0];
  }
}

void Lookup::build_guide(double guide_offset) {
  const auto bits = [&](double x) { return std::bit_cast<std::uint64_t>(x + guide_offset); };
  const std::size_t wanted = std::clamp<std::size_t>(32 * rows_.size(), 8192, 1 << 17);
  table_.guide_offset = guide_offset;
  while ((bits(table_.high) - bits(table_.low)) >> table_.shift > wanted) ++table_.shift;
  const auto cell = [&](double x) { return (bits(x) >> table_.shift) - table_.first_cell; };
  table_.first_cell = cell(table_.low);

  // A cell that meets more than two rows is sent to one that misses, and is followed by another.
  const std::size_t count = std::min(rows_.size() - 2, kMaxRows);
  const auto crowded = static_cast<std::uint16_t>(count);
  if (count < rows_.size() - 2) {
    rows_.resize(count + 2);
    table_.high = rows_[count].low;
    rows_[count] = missing(table_.high);
    rows_[count + 1] = missing(kInf);
  }
  guide_.assign(cell(table_.high) + 1, crowded);
  std::size_t row = 0;  // the last one that starts before this cell
  for (std::size_t k = 0; k < guide_.size(); ++k) {
    while (row + 1 < count && cell(rows_[row + 1].low) < k) ++row;
    if (row + 2 >= count || cell(rows_[row + 2].low) > k) {
      guide_[k] = static_cast<std::uint16_t>(row);
    }
  }
  table_.guide = guide_.data();
}

double Lookup::search(double x) const {
  if (!(x >= table_.low && x < table_.high)) return kNan;
  const auto starts_by = [x](const LookupRow& row) { return row.low <= x; };
  const LookupRow& row = std::partition_point(rows_.begin(), rows_.end(), starts_by)[-1];
  return std::clamp(row.c[0] + rise(row, x - row.low), table_.least, table_.greatest);
}

}  // namespace firstpath
