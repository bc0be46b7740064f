/** A reason not to start that whoever runs the demo can mend. Its message is all that is shown. */
export class StartupError extends Error {
  override name = 'StartupError';
}
