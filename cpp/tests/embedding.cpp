// What a C++ caller is promised: checks as exceptions, sharing between threads, and a hot call that
// allocates nothing.
#include <stdexcept>
#include <thread>
#include <vector>

#include "allocations.hpp"
#include "check.hpp"
#include "firstpath/likelihood.hpp"
#include "firstpath/link.hpp"

using namespace firstpath;
using Function = Distribution::Function;

namespace {

const BooleanModel kCity(40, {20, 40, 60, 80, 100}, {{10, 20, 30, 40, 50, 60, 70, 80}});

void the_hot_call(const RangeLikelihood& likelihood, int dimensions) {
  const double anchors[] = {100, 0, 5, 0, 150, 20}, ranges[] = {103, 190, NAN};
  for (std::size_t size : {1, 37, 5000}) {
    std::vector<double> positions(size * dimensions), weights(size);
    for (std::size_t i = 0; i < positions.size(); ++i) positions[i] = 20 * std::sin(i);
    const std::size_t count = 6 / dimensions;
    const long before = allocations;
    const Update update({positions.data(), size, dimensions}, {anchors, count, dimensions},
                        {ranges, count}, weights);
    static_assert(noexcept(likelihood.log_weights(update)));
    likelihood.log_weights(update);
    CHECK(allocations == before);

    const double* last = &positions[(size - 1) * dimensions];
    double sum = 0;
    for (std::size_t a = 0; a < 2; ++a) {
      const double* anchor = anchors + a * dimensions;
      const double dx = last[0] - anchor[0], dy = last[1] - anchor[1];
      const double distance = std::hypot(dx, dy), direction = std::atan2(dy, dx);
      double height = dimensions == 3 ? last[2] - anchor[2] : 0, term;
      likelihood.logpdf({{ranges + a, 1}, {&distance, 1}, {&direction, 1}, {&height, 1}},
                        {&term, 1});
      sum += term;
    }
    CHECK_NEAR(weights.back(), sum, 1e-8);
  }
}

void checks_are_exceptions(const RangeLikelihood& likelihood) {
  double x[6] = {}, negative = -1;
  CHECK_THROWS(std::invalid_argument, BooleanModel(4e-5, {20}));
  CHECK_THROWS(std::invalid_argument, Link(kCity, {.distance = -1}));
  CHECK_THROWS(std::invalid_argument, RangeLikelihood(kCity, {.noise_std = 0}));
  CHECK_THROWS(std::invalid_argument, Update({x, 1, 4}, {x, 1, 2}, {x, 1}, {x, 1}));
  CHECK_THROWS(std::invalid_argument, Update({x, 1, 2}, {x, 1, 2}, {x, 2}, {x, 1}));
  CHECK_THROWS(std::invalid_argument, likelihood.logpdf({{x, 1}, {&negative, 1}}, {x, 1}));

  const std::string bytes = likelihood.to_bytes();
  CHECK(RangeLikelihood::from_bytes(bytes).to_bytes() == bytes);
  for (std::size_t i = 0; i < bytes.size(); i += 1 + i / 8) {
    std::string damaged = bytes;
    damaged[i] ^= 0x40;
    CHECK_THROWS(std::invalid_argument, RangeLikelihood::from_bytes(damaged));
    CHECK_THROWS(std::invalid_argument, RangeLikelihood::from_bytes(bytes.substr(0, i)));
  }
}

void threads_share_an_unbuilt_link() {
  const Link link(kCity, {.distance = 200});
  double answers[8][2];
  std::vector<std::thread> threads;
  for (auto& answer : answers) {
    threads.emplace_back([&] {
      answer[0] = link.bias()(Function::cdf, 150.6);
      answer[1] = link.aoa()(Function::pdf, 0.31);
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (const auto& answer : answers)
    CHECK(answer[0] == answers[0][0] && answer[1] == answers[0][1]);
  CHECK_NEAR(answers[0][0], 0.4999671378796359, 1e-9);  // by Gauss-Legendre between the kinks
  CHECK_NEAR(answers[0][1], 0.15974195583872394, 1e-8);
}

}  // namespace

int main() {
  const RangeLikelihood uniform(BooleanModel(60, {25}), {.noise_std = 1.5, .max_path_length = 400});
  const RangeLikelihood oriented(
      BooleanModel(60, {25}, {{20}}),
      {.noise_std = 5, .max_distance = 200, .blocking = Blocking::independent});
  CHECK(allocations > 0);
  for (int dimensions : {2, 3}) {
    the_hot_call(uniform, dimensions);
    the_hot_call(oriented, dimensions);
  }
  checks_are_exceptions(uniform);
  threads_share_an_unbuilt_link();
  return check::status();
}
