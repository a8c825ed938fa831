"""Speed, measured beside other samplers. See docs/performance.md."""
