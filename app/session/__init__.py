"""A live session: a flicker joined to the engine. The speller, the wizard and scripts use it."""
