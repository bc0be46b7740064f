import { OnDemandStorage } from './on-demand-storage.js';

/** Some kind of work, such as migrating. Any code can ask whether it is a part of that. */
export class Activity {
  private readonly current = new OnDemandStorage<{ isOver: boolean }>();

  /** False for what the work has left running after it. */
  get includesCaller(): boolean {
    return this.current.value?.isOver === false;
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    const call = { isOver: false };
    try {
      return await this.current.begin(call, work);
    } finally {
      call.isOver = true;
      this.current.end();
    }
  }
}
