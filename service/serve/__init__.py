"""The private broker and worker that let `stormtail serve` run with nothing else installed."""
