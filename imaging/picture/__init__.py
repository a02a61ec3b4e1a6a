"""What a photo is before any blur is known: its pixels, light, noise, frame and screen."""
