// A particle filter without Python. It follows a user round a circle in a sampled city, on ranges
// traced among its buildings, and prints its error and the time that weighing takes.
//
//   particle_filter [epochs]
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

#include <firstpath/likelihood.hpp>
#include <firstpath/scene.hpp>

namespace fp = firstpath;

namespace {

constexpr double kNoise = 1.5, kStep = 2, kRadius = 60;
constexpr std::size_t kParticles = 10'000, kAnchors = 8;

std::mt19937_64 generator(1);

double normal(double deviation) { return std::normal_distribution(0.0, deviation)(generator); }

fp::Points view(const std::vector<fp::Point>& points) { return {&points[0].x, points.size(), 2}; }

/// The direct path if there is one, else the first reflection; NaN if neither arrives.
double measure(const fp::Scene& scene, fp::Point anchor, fp::Point user) {
  const fp::Arrival path = scene.trace(anchor, user);
  const double length =
      path.los ? std::hypot(user.x - anchor.x, user.y - anchor.y) : path.path_length;
  return std::isfinite(length) ? length + normal(kNoise) : NAN;
}

/// Turns log-weights into weights, draws the next particles by them, and returns their mean.
fp::Point resample(std::vector<fp::Point>& particles, std::vector<double>& weights) {
  const double greatest = *std::ranges::max_element(weights);
  for (double& weight : weights) weight = std::exp(weight - greatest);
  std::discrete_distribution<std::size_t> choose(weights.begin(), weights.end());
  const std::vector<fp::Point> parents = particles;
  fp::Point sum;
  for (fp::Point& particle : particles) sum = sum + (particle = parents[choose(generator)]);
  return 1.0 / kParticles * sum;
}

double quantile(std::vector<double> values, double q) {
  std::ranges::sort(values);
  return values[static_cast<std::size_t>(q * static_cast<double>(values.size() - 1))];
}

}  // namespace

int main(int argc, char** argv) {
  const int epochs = std::max(1, argc > 1 ? std::atoi(argv[1]) : 200);
  const fp::BooleanModel city(60, {10, 20, 30, 40});
  const fp::Scene scene = fp::sample_scene(city, {-1500, -1500, 1500, 1500}, 1);
  const fp::RangeLikelihood likelihood(city, {.noise_std = kNoise});

  std::vector<fp::Point> anchors, particles(kParticles, {kRadius, 0});
  while (anchors.size() < kAnchors) {
    if (const fp::Point p{normal(150), normal(150)}; !scene.contains(p)) anchors.push_back(p);
  }
  std::vector<double> ranges(kAnchors), weights(kParticles), errors, milliseconds;
  for (int epoch = 0; epoch < epochs; ++epoch) {
    const fp::Point user = kRadius * fp::unit(epoch * kStep / kRadius);
    for (std::size_t i = 0; i < kAnchors; ++i) ranges[i] = measure(scene, anchors[i], user);
    for (fp::Point& particle : particles)
      particle = particle + fp::Point{normal(kStep), normal(kStep)};

    const auto start = std::chrono::steady_clock::now();
    likelihood.log_weights(fp::Update(view(particles), view(anchors), ranges, weights));
    milliseconds.push_back(
        std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start)
            .count());

    const fp::Point miss = resample(particles, weights) - user;
    errors.push_back(std::hypot(miss.x, miss.y));
  }
  std::printf("error: median %.2f m\n", quantile(errors, 0.5));
  std::printf("latency: median %.2f ms, 99.9th percentile %.2f ms\n", quantile(milliseconds, 0.5),
              quantile(milliseconds, 0.999));
}
