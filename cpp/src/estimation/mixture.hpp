// Weighted hypotheses, each a normal law of the state: the part of the filter that knows no radio.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "estimation/gaussian.hpp"

namespace firstpath {

/// The hypotheses of the step before that gave one most of its weight, and the share that each
/// gave.
struct Ancestry {
  static constexpr std::int32_t kNewborn = -1;
  struct Parent {
    std::int32_t index = kNewborn;
    float share = 0;
  };

  /// Takes the ancestry of a mixture in which `other` has this share.
  void merge(const Ancestry& other, double share);

  std::array<Parent, 3> parents{{{kNewborn, 1}}};  ///< by falling share
};

struct Hypothesis {
  Kinematics state;
  double weight;
  std::uint32_t pace;
  std::uint32_t is_new = false;  ///< only its place is known, and its pace is a guess
  Ancestry ancestry{};

  void merge(const Hypothesis& other);
};

/// Bhattacharyya's distance between the places, plus the like for the velocities' means. It is
/// exact only below `limit`.
double separation(const Kinematics& a, const Kinematics& b, double limit);

/// Two laws that are separated by less than this make one bell.
inline constexpr double kSameMode = 0.5;
/// A hypothesis that is this much lighter than the heaviest is dropped.
inline constexpr double kNegligibleWeight = 1e-10;

/// Once it is made, it allocates nothing.
class Mixture {
 public:
  explicit Mixture(std::size_t capacity) : slots_(capacity), order_(capacity) {}

  std::size_t size() const { return size_; }
  bool is_empty() const { return size_ == 0; }
  std::size_t room() const { return slots_.size() - size_; }
  Hypothesis& operator[](std::size_t i) { return slots_[i]; }
  const Hypothesis& operator[](std::size_t i) const { return slots_[i]; }
  Hypothesis* begin() { return slots_.data(); }
  Hypothesis* end() { return begin() + size_; }
  const Hypothesis* begin() const { return slots_.data(); }
  const Hypothesis* end() const { return begin() + size_; }

  void clear() { size_ = 0; }
  /// There must be room.
  Hypothesis& add(const Hypothesis& hypothesis) { return slots_[size_++] = hypothesis; }
  /// Merges it into one of its pace and mode. Failing that, it is added if there are fewer than
  /// `most`, and is otherwise merged into a neighbour or dropped.
  void absorb(const Hypothesis& hypothesis, std::size_t most);
  /// Becomes at most `most` hypotheses that stand for `other`. Their weights sum to one.
  void reduce(const Mixture& other, std::size_t most);

  const Hypothesis& heaviest() const;
  /// The mean of the heaviest hypothesis and of those that share its mode.
  Vector<3> mode() const;

 private:
  std::vector<Hypothesis> slots_;
  std::vector<const Hypothesis*> order_;
  std::size_t size_ = 0;
};

}  // namespace firstpath
