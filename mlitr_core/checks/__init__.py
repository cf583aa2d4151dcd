"""What could mislead in a study, found before any rule is learned."""
