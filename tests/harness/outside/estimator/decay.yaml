# A toy that decays.
_target_: toy_parts.Decay
