/* What scripts/checks/models passes to a model, and what it hears back.
 *
 * The case is read when the verifier starts, so that one compilation serves every case. None of
 * this is part of a state.
 */

hidden int omitted; /* a bit for each safeguard that is taken out */
hidden byte input[256];
hidden byte input_position;

#define without(safeguard) ((omitted >> (safeguard)) & 1)

/* Says once that some run got here, so that a case cannot pass by missing its subject. */
#define witness(event) \
  c_code { static int seen; if (!seen) { seen = puts("reached " #event) + 1; } }

inline load_case() {
  c_code {
    char* text = getenv("MODEL_CASE");
    omitted = strtol(text, &text, 10);
    for (int i = 0; i < 256; ++i) { input[i] = strtol(text, &text, 10); }
  }
}

inline take(variable) {
  variable = input[input_position];
  input_position++
}
