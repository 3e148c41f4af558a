"""The witness for large N: plain formulas on the 2N × 2N matrices H and Γ.

Each quantity has one route, which uses no structure and shares no code with `fgs`. A state is its
correlation matrix Γ = ⟨αα†⟩, with α = (a†, a). Where rounding can be magnified, a formula returns
`Bounds`, so that its own error is never taken for a fault of the engine.
"""
