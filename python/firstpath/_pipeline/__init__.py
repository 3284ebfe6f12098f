"""From the logs or the stream of several receivers to their fixes, and what is amiss with them."""
