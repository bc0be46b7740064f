import { AsyncLocalStorage } from 'node:async_hooks';
import { Injectable } from '@nestjs/common';
import { Clock } from 'nestjs-audit-trail';

const setTo = new AsyncLocalStorage<{ instant?: Date }>();

/** The real time. Tests put a `FakeClock` in its place. */
@Injectable()
export class WallClock extends Clock {
  now(): Date {
    return new Date();
  }
}

/** The `Clock` that the library and the services get. The seed sets it back to write a past. */
@Injectable()
export class AppClock extends Clock {
  constructor(private readonly wall: WallClock) {
    super();
  }

  now(): Date {
    return new Date(setTo.getStore()?.instant ?? this.wall.now());
  }

  /** The clock stands at `instant` for `work`, and for nothing else that runs meanwhile. */
  at<T>(instant: Date, work: () => Promise<T>): Promise<T> {
    const setting: { instant?: Date } = { instant };
    // A timer that `work` has started must not stay in the past.
    return setTo.run(setting, work).finally(() => delete setting.instant);
  }
}
