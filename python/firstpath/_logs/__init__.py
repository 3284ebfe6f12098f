"""Logs of ranges as people save them: from a file's bytes to anchors, epochs and ranges."""
