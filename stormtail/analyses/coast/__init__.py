"""The coast: the tide, the surge that is left, and wave set-up."""
