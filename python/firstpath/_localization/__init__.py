"""Positions from fixed anchors: the localizer, its file, its calibration and its tracker."""
