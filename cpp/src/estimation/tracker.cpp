#include "firstpath/tracker.hpp"

#include <algorithm>

#include "estimation/filter.hpp"

namespace firstpath {
namespace {

constexpr std::uint32_t kParticleLayout = 1, kMixtureLayout = 2;

/// Release 0.2.0 kept two clouds of particles. Each particle becomes a narrow bell, and they merge.
void read_particles(ByteReader& in, Filter& filter) {
  struct Particle {
    double x, y, clock;
  };
  Belief& belief = filter.belief();
  belief.time = belief.last_call = in.take<double>();
  belief.steps = in.take<std::uint64_t>();
  in.take<std::uint64_t>();
  const double noise = std::ranges::min(filter.site().views(), {}, &AnchorView::noise).noise;
  const auto pace = std::uint32_t(filter.motion().first_guess());
  Mixture all(filter.most_hypotheses());
  for (int cloud = 0; cloud < 2; ++cloud) {
    const auto particles = in.take_array<Particle>();
    const auto velocities = in.take_array<Point>();
    const auto weights = in.take_array<double>();
    in.require(velocities.size() == particles.size() && weights.size() == particles.size());
    for (std::size_t i = 0; i < particles.size(); ++i) {
      const Place place{{particles[i].x, particles[i].y, filter.site().settings().z},
                        {{{noise * noise / 4, 0, 0}, {0, noise * noise / 4, 0}}}};
      Hypothesis each{filter.motion().started(place, filter.motion()[0]), weights[i], pace};
      for (const auto& [k, value] :
           {std::pair{kVelocity + kX, velocities[i].x}, {kVelocity + kY, velocities[i].y}}) {
        each.state.mean[k] = value;
        each.state.covariance[k][k] = std::pow(filter.settings().speed / 2, 2);
      }
      if (each.weight > 0) all.absorb(each, filter.most_hypotheses());
    }
  }
  belief.mixture.reduce(all, filter.most_hypotheses());
}

void read_mixture(ByteReader& in, Filter& filter) {
  Belief& belief = filter.belief();
  belief.time = in.take<double>();
  belief.last_call = in.take<double>();
  belief.steps = in.take<std::uint64_t>();
  belief.odometer = in.take<Odometer>();
  belief.recent.read(in);
  belief.mixture.clear();
  for (const Hypothesis& each : in.take_array<Hypothesis>()) {
    in.require(belief.mixture.size() < filter.most_hypotheses() &&
               each.pace < filter.motion().paces() && each.weight > 0);
    belief.mixture.add(each);
  }
}

}  // namespace

Tracker::Tracker(Localizer localizer, const TrackerSettings& settings)
    : filter_(std::make_unique<Filter>(std::move(localizer), settings)) {}

Tracker::Tracker(const Tracker& other)
    : Tracker(other.filter_->localizer(), other.filter_->settings()) {
  filter_->belief() = other.filter_->belief();
}

Tracker& Tracker::operator=(const Tracker& other) { return *this = Tracker(other); }
Tracker::Tracker(Tracker&&) noexcept = default;
Tracker& Tracker::operator=(Tracker&&) noexcept = default;
Tracker::~Tracker() = default;

Fix Tracker::update(double time, Measurements measured) {
  return filter_->update({&time, 1}, measured);
}

Fix Tracker::update_each(std::span<const double> times, Measurements measured) {
  return filter_->update(times, measured);
}

void Tracker::move(double time, double distance, double turn) {
  filter_->move({time, distance, turn});
}

Fix Tracker::predict(double time) const {
  return Tracker(*this).update(time, {.anchors = std::span<const std::size_t>()});
}

std::vector<Point3> Tracker::particles() const {
  const Belief& belief = filter_->belief();
  const Site& site = filter_->site();
  const Bounds bounds = site.settings().bounds.value_or(Bounds{-kInf, -kInf, kInf, kInf});
  const std::size_t count = filter_->settings().particles;
  RandomStream random(filter_->settings().seed, belief.steps, 2);
  std::vector<Point3> drawn;
  double due = 0.5;
  for (const Hypothesis& each : belief.mixture) {
    const Place place = place_of(each.state);
    const Cholesky factor(place.covariance);
    for (due += each.weight * double(count); due >= 1 && drawn.size() < count; --due) {
      const auto [x, y, z] =
          plus(place.mean, 1,
               times(factor.lower, Vector<3>{random.normal(), random.normal(), random.normal()}));
      drawn.push_back({std::clamp(x, bounds.xmin, bounds.xmax),
                       std::clamp(y, bounds.ymin, bounds.ymax),
                       std::clamp(z, site.settings().z, site.plan().highest_z())});
    }
  }
  return drawn;
}

std::string Tracker::to_bytes() const {
  const Belief& belief = filter_->belief();
  ByteWriter out;
  out.put(kMixtureLayout);
  out.put(belief.time), out.put(belief.last_call), out.put(belief.steps), out.put(belief.odometer);
  belief.recent.write(out);
  out.put_array(std::span(belief.mixture.begin(), belief.mixture.end()));
  return std::move(out).sealed();
}

void Tracker::restore(std::string_view bytes) {
  ByteReader in(bytes, "the tracker's state is damaged, or from a later version");
  const auto layout = in.take<std::uint32_t>();
  in.require(layout == kParticleLayout || layout == kMixtureLayout);
  auto filter = std::make_unique<Filter>(filter_->localizer(), filter_->settings());
  (layout == kParticleLayout ? read_particles : read_mixture)(in, *filter);
  filter_ = std::move(filter);
}

}  // namespace firstpath
