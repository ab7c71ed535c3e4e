"""Speed, memory and quality, measured against their targets. docs/performance.md gives the method."""
