import { Injectable, Logger } from '@nestjs/common';

/** Where mail or chat would be plugged in. */
export abstract class Notifier {
  abstract notify(message: string): void | Promise<void>;
}

@Injectable()
export class LogNotifier extends Notifier {
  private readonly logger = new Logger('Notification');

  notify(message: string): void {
    this.logger.log(message);
  }
}
