"""The broker. Its messages are only nudges: losing one delays a job and never loses it."""
