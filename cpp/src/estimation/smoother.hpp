// Fixes that use the later epochs too.
#pragma once

#include <deque>

#include "estimation/filter.hpp"

namespace firstpath {

/// It follows the filter's hypotheses back, to find which of them came true, and at what pace.
/// Along that line it runs a Rauch-Tung-Striebel smoother, and then weighs each step's measurements
/// anew against all the others (expectation propagation). It holds a window of steps, so its memory
/// is bounded however long the log.
class Smoother {
 public:
  /// It refers to both, and writes a fix for each epoch that is added.
  Smoother(const Filter& filter, std::span<Fix> out);

  void add_step(const Step& step, const Epoch& epoch, const Mixture& mixture);
  /// The steps since the last call make up this epoch.
  void end_epoch(std::size_t index, double time);
  bool is_full() const;
  /// Writes the fixes of the window: all of them, or those that have enough steps after them.
  void flush(bool is_last, const std::function<void()>& poll);

 private:
  /// What is kept of a hypothesis.
  struct Trace {
    Place place;
    Ancestry ancestry;
    std::uint32_t pace;
    double weight;
  };
  struct Node {
    Step step;
    std::vector<Heard> heard;
    std::vector<Trace> traces;

    Place filtered{};  // of the hypothesis that came true
    Pace pace{};
    bool is_birth = false;  // nothing before it bears on it
    Place rivals{};         // the other modes that later epochs leave open
    double rival_share = 0;
    NormalFactor factor{};  // that stands for its measurements
    Kinematics state{};
  };
  struct Ending {
    std::size_t index, steps;
    double time;
  };

  void trace_back();
  Kinematics prior(std::size_t i) const;
  void filter_forward(std::size_t count, bool sets_factors);
  void smooth_backward();
  void reweigh(Node& node, RandomStream& random);
  void write(const Ending& ending, std::size_t first);

  const Filter& filter_;
  std::span<Fix> out_;
  std::deque<Node> nodes_;
  std::deque<Ending> endings_;
  std::size_t open_steps_ = 0;
  std::optional<Kinematics> before_;  // the filtered state before the window
  Epoch epoch_;
  Cubature cubature_;
  Recent recent_;
  RandomStream random_;
};

}  // namespace firstpath
