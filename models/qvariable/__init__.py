"""Lines as networks of lumped elements in q = 2·tanh(γl/2). Kunieda (1978), chapters 2 and 6."""
