"""LPs, MILPs and cone programs from named blocks, on HiGHS and Clarabel. Knows nothing of inventory."""
