// A Gaussian-sum filter: a few hypotheses, each a normal law of the state at one pace.
#pragma once

#include "estimation/cubature.hpp"
#include "estimation/mixture.hpp"
#include "estimation/motion.hpp"
#include "estimation/recent.hpp"

namespace firstpath {

/// The filter takes the measurements of one moment in a step. An epoch has one or more.
struct Step {
  double time;
  Stride stride;  ///< since the step before
  double tempering;
};

/// What the filter carries from one update to the next.
struct Belief {
  Mixture mixture;
  Recent recent;
  Odometer odometer{};
  double time = -kInf;       ///< of the mixture
  double last_call = -kInf;  ///< the time before which no call may come
  std::uint64_t steps = 0;
};

/// How an epoch's measurements fit a place.
struct Verdict {
  double clock = kNan;
  int unexplained = 0;
};

/// Once it is made, `update` and `move` allocate nothing, and throw only before they change
/// anything.
class Filter {
 public:
  /// Whoever runs the filter over a whole log.
  class Observer {
   public:
    virtual void before_step(double time) = 0;
    virtual void after_step(const Step& step, const Epoch& epoch, const Mixture& mixture) = 0;

   protected:
    ~Observer() = default;
  };

  Filter(Localizer localizer, const TrackerSettings& settings);

  /// `times` has one value, or one for each range.
  Fix update(std::span<const double> times, const Measurements& measured, Observer* = nullptr);
  void move(const Odometry& reading);

  const Localizer& localizer() const { return localizer_; }
  const Site& site() const { return localizer_.site(); }
  const TrackerSettings& settings() const { return settings_; }
  const Motion& motion() const { return motion_; }
  Belief& belief() { return belief_; }
  const Belief& belief() const { return belief_; }
  std::size_t most_hypotheses() const { return most_; }

  /// The state that the settings' start gives.
  Kinematics initial_state() const;
  /// Holds a state to about the size of the bounds.
  void confine(Kinematics& state) const;
  Verdict judge(const Epoch& epoch, const Vector<3>& place) const;
  /// The fix of this state at this time, widened by the errors of the anchors heard of late.
  Fix fix_of(const Kinematics& state, const Vector<3>& mode, const Verdict& verdict, double time,
             Recent& recent) const;

 private:
  struct Timed {
    double time;
    Heard heard;
  };

  void gather(std::span<const double> times, const Measurements& measured);
  std::size_t step_size(std::span<const Timed> left) const;
  Step begin_step(std::span<const Timed> group, double otherwise, Observer* observer);
  void predict(const Stride& stride);
  void switch_paces(double seconds);
  double correct(const Step& step, double share_of_epoch, RandomStream& random);
  Vector<3> start(RandomStream& random);
  void recover(const Step& step, double log_evidence, RandomStream& random);
  void add_newborn(double weight, std::size_t most);
  Fix estimate(double time, const Vector<3>& mode, const Verdict& verdict);

  Localizer localizer_;
  TrackerSettings settings_;
  Motion motion_;
  std::size_t most_;
  Belief belief_;

  // Room to work in.
  Mixture next_;
  Epoch epoch_, pooled_;
  Cubature cubature_;
  std::vector<Timed> timed_;
  std::vector<Heard> heard_;
  std::size_t spent_ = 0;
};

}  // namespace firstpath
