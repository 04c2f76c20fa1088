"""Limit states that only an outside function can work out. A `learner` chooses the `calls`, and
fits them by `kriging`; the engine gets the `surrogate` as a block rule."""
