"""Speed and cost, measured side by side. See docs/performance.md."""
