"""From ledgers to the figures that people act on: costs, intervals, rankings and gains."""
