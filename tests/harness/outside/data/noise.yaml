_target_: toy_parts.Noise
