"""The broker. A message holds only a task's id, so losing one delays a job and never loses it."""
