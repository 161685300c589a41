"""The broker. A message only says that there is a task, so losing one delays a job and never loses it."""
