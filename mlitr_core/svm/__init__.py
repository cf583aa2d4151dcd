"""The reinforced angle-based multicategory support vector machine."""
