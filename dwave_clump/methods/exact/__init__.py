"""Methods that prove their result, for the models that are small or narrow enough."""
