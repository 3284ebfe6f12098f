"""Stone Soup's own particle filter, with firstpath's measurement model."""

from datetime import datetime, timedelta

import numpy as np
from particle_filter import gaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, RandomWalk
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.resampler.particle import ESSResampler
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import ParticleState
from stonesoup.updater.particle import ParticleUpdater
from walk import CITY, NOISE, START_ERROR, STEP, report, sample_walk

import firstpath as fp
from firstpath.filters.stonesoup import RangeMeasurementModel


class GaussianRanges(RangeMeasurementModel):
    def logpdf(self, detection, state, **kwargs):
        ranges = np.ravel(detection.state_vector)
        return gaussian(np.asarray(state.state_vector).T, self.anchors, ranges)


def track(walk, model, size=2000):
    motion = CombinedLinearGaussianTransitionModel([RandomWalk(STEP**2)] * 2, seed=0)
    predictor, updater = ParticlePredictor(motion), ParticleUpdater(model, ESSResampler())
    particles = np.random.default_rng(0).normal(walk.start, START_ERROR, (size, 2))
    time = datetime(2030, 1, 1)
    state = ParticleState(
        StateVectors(particles.T), log_weight=np.full(size, -np.log(size)), timestamp=time
    )
    means = []
    for ranges in walk.ranges:
        time += timedelta(seconds=1)
        prediction = predictor.predict(state, timestamp=time)
        state = updater.update(SingleHypothesis(prediction, Detection(ranges, timestamp=time)))
        means.append(np.ravel(state.mean))
    return np.array(means, dtype=float)


if __name__ == "__main__":
    np.random.seed(0)  # noqa: NPY002 (the resampler draws from the global generator)
    walk = sample_walk(seed=1)
    settings = {"likelihood": fp.RangeLikelihood(CITY, NOISE), "anchors": walk.anchors}
    ours = RangeMeasurementModel(ndim_state=2, mapping=(0, 1), **settings)
    plain = GaussianRanges(ndim_state=2, mapping=(0, 1), **settings)
    report("stonesoup_tracker", walk, track(walk, ours), track(walk, plain))
