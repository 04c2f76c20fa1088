"""Steady seepage through a section. Start at `table`. One solve is `section`, `mesh`, `flow` and
`results`; `response` is what stands for many of them in the reliability model."""
