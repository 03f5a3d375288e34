"""Arguments in, one study called, result out."""
