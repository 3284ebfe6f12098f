// A user's program for the headers of 0.1.0. It must compile and run as it is, for good.
#include <cstdio>
#include <firstpath/arrival.hpp>
#include <firstpath/distribution.hpp>
#include <firstpath/geometry.hpp>
#include <firstpath/likelihood.hpp>
#include <firstpath/link.hpp>
#include <firstpath/model.hpp>
#include <firstpath/scene.hpp>
#include <stdexcept>
#include <vector>

namespace fp = firstpath;
using List = std::vector<double>;

void show(const char* label, double value, double tolerance = 0) {
  std::printf("%s %.17g %g\n", label, value, tolerance);
}

void geometry() {
  const fp::Point p = fp::rotate(fp::Point{3, 4} - 2 * fp::Point{1, 0}, fp::unit(0.5));
  show("points", dot(p, p + p) + cross(p, {1, 0}) + (p == p));
  show("wrap_angle", fp::wrap_angle(-1));
  show("minkowski_area", fp::minkowski_area({0, 0}, {30, 40}, 10, 0.2));
  show("reflection_point", fp::reflection_point(100, 1, 150).y);
  show("aoa_derivative", fp::aoa_derivative(100, 1, 150));
  show("path_length_at", fp::path_length_at(100, 1, fp::aoa(100, 1, 150)));
}

void models(const fp::ModelMixture& city) {
  for (const auto& [model, weight] : city.components()) {
    show("weight", weight);
    show("covered", model.density() * model.mean_square_width());
    show("mean_width", model.mean_width());
    for (const auto& [width, share] : model.widths()) show("width", width * share);
    show("orientation", model.is_isotropic() ? -1 : model.orientations()[0].value);
  }
  try {
    fp::validate(fp::LinkSettings{.distance = 100, .los = fp::Los::clear});
  } catch (const std::invalid_argument&) {
    show("refused", 1);
  }
}

void links(const fp::BooleanModel& town) {
  const fp::Link link(town, {150, 0.4, fp::Blocking::correlated, fp::Los::blocked, 900});
  show("p_los", link.p_los());
  show("p_reflection", link.p_reflection());
  show("expected_reflections", link.expected_reflections(150, 300));
  show("toa", link.toa().mean() * fp::kSpeedOfLight);
  show("path_length", link.path_length().lowest());
  show("aoa", link.aoa()(fp::Distribution::Function::cdf, 3));
  show("aoa_given", link.aoa_given(200).atoms()[0].weight);

  using enum fp::Distribution::Function;
  const fp::Distribution bias = link.bias();
  List out(1);
  for (auto function : {pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf}) {
    bias(function, List{0.3}, out);
    show("function", out[0]);
  }
  show("is_built", bias.is_built(pdf) && bias.breaks().back() <= bias.highest());
  show("variance", bias.central_moment(2));
  show("entropy", bias.entropy());
  const auto identity = [](std::span<const double> x, std::span<double> y) {
    for (std::size_t i = 0; i < x.size(); ++i) y[i] = x[i];
  };
  show("expect", bias.expect(identity, 0, 100));
  link.visibility(std::vector<fp::Point>{{10, 40}}, out);
  show("visibility", out[0]);

  std::vector<fp::Arrival> arrivals(1);
  link.sample(1, arrivals);
  bias.sample(1, out);
  show("draws", arrivals[0].bias > 0 && !arrivals[0].los && out[0] > 0);
}

void scenes(const fp::ModelMixture& city) {
  const std::vector<fp::Point> corners{{0, 10}, {60, 10}, {60, 30}, {0, 30}};
  const fp::Scene street(corners, std::vector<std::size_t>{4});
  const fp::Arrival first = street.trace({5, 0}, {50, 1});
  show("trace", first.los + first.path_length + first.bias + first.aoa + first.point.x);
  show("reflections", street.reflections({5, 0}, {50, 1}).at(0).bias);
  const std::vector<fp::Point> bases{{5, 0}}, mobiles{{40, -9}};
  std::vector<fp::Arrival> arrivals{{false, 1, 2, 3, {4, 5}}};
  street.trace(bases, mobiles, arrivals);
  street.trace(bases, mobiles, arrivals, 1);
  show("many", arrivals[0].path_length);

  const fp::Scene square = fp::Scene::from_squares(mobiles, List{10}, List{0.3});
  const auto [xmin, ymin, xmax, ymax] = square.bounds();
  show("bounds", (xmax - xmin) * (ymax - ymin));
  show("contains", square.contains({41, -8}) && square.polygon(0).size() == 4);
  show("sample_scene", fp::sample_scene(city, {0, 0, 900, 900}, 1).size() > 0);
}

void likelihoods() {
  constexpr double kTable = 1e-3;  // the stated accuracy
  const fp::RangeLikelihood built(fp::BooleanModel(200, {25}),
                                  {4, 120, fp::Blocking::correlated, 2000, 0.01, 50});
  const auto likelihood = fp::RangeLikelihood::from_bytes(built.to_bytes());
  const List measured{95}, distance{80}, height{5};
  const fp::Ranges ranges{.measured = measured, .distance = distance, .height = height};
  List out(1), variance(1);
  using Likelihood = fp::RangeLikelihood;
  for (auto method : {&Likelihood::logpdf, &Likelihood::gradient, &Likelihood::los_posterior,
                      &Likelihood::p_heard}) {
    (likelihood.*method)(ranges, out);
    show("density", out[0], kTable);
  }
  likelihood.moments(ranges, out, variance);
  show("moments", out[0] * out[0] / variance[0], kTable);
  likelihood.sample(ranges, 1, out);
  show("sample", out[0] == out[0]);

  const List particle{10, 20}, anchor{90, 20, 5}, los{0};
  const fp::Points particles{particle.data(), 1, 2}, anchors{anchor.data(), 1, 3, 3, 1};
  const fp::Update plain(particles, anchors, measured, out);
  static_assert(noexcept(likelihood.log_weights(plain)));
  likelihood.log_weights(plain);
  show("log_weights", out[0], kTable);
  likelihood.log_weights({particles, anchors, measured, out, {.los = los, .with_p_heard = true}});
  show("log_weights", out[0], 2 * kTable);
}

int main() {
  const fp::BooleanModel town(90, {20, 45}, List{10, 40}, List{3, 1}, List{1, 2});
  const fp::ModelMixture city({town, fp::BooleanModel(35, {15, 60})}, {5, 3});
  geometry();
  models(city);
  links(town);
  scenes(city);
  likelihoods();
}
