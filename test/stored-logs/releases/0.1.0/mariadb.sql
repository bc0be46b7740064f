/*M!999999\- enable the sandbox mode */ 

/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET @OLD_CHARACTER_SET_RESULTS=@@CHARACTER_SET_RESULTS */;
/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;
/*!40101 SET NAMES utf8mb4 */;
/*!40103 SET @OLD_TIME_ZONE=@@TIME_ZONE */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0 */;
/*!40014 SET @OLD_FOREIGN_KEY_CHECKS=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;
/*!40111 SET @OLD_SQL_NOTES=@@SQL_NOTES, SQL_NOTES=0 */;
DROP TABLE IF EXISTS `audit_counter`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_counter` (
  `name` varchar(191) NOT NULL,
  `value` bigint(20) NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_counter` WRITE;
/*!40000 ALTER TABLE `audit_counter` DISABLE KEYS */;
INSERT INTO `audit_counter` VALUES
('gate',1),
('sequence:ticket',2);
/*!40000 ALTER TABLE `audit_counter` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_delivery`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_delivery` (
  `transport` varchar(100) NOT NULL,
  `settled` longtext NOT NULL,
  `watch` longtext DEFAULT NULL,
  `holder` varchar(36) DEFAULT NULL,
  `held_until` bigint(20) NOT NULL,
  `failures` int(11) NOT NULL,
  `retry_at` bigint(20) NOT NULL,
  `last_error` longtext DEFAULT NULL,
  `last_error_at` varchar(32) DEFAULT NULL,
  `last_delivered_at` varchar(32) DEFAULT NULL,
  PRIMARY KEY (`transport`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_delivery` WRITE;
/*!40000 ALTER TABLE `audit_delivery` DISABLE KEYS */;
INSERT INTO `audit_delivery` VALUES
('warehouse','0..15',NULL,NULL,0,0,1798004747852,NULL,NULL,'2026-05-01T00:00:00.000Z');
/*!40000 ALTER TABLE `audit_delivery` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_entry`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_entry` (
  `seq` bigint(20) NOT NULL AUTO_INCREMENT,
  `id` char(36) CHARACTER SET ascii COLLATE ascii_general_ci NOT NULL,
  `format` smallint(6) NOT NULL,
  `occurred_at` datetime(3) NOT NULL,
  `transaction_id` char(36) CHARACTER SET ascii COLLATE ascii_general_ci NOT NULL,
  `action` varchar(32) NOT NULL,
  `entity_type` varchar(191) DEFAULT NULL,
  `entity_id` varchar(512) DEFAULT NULL,
  `changes` longtext NOT NULL,
  `changed_fields` longtext NOT NULL,
  `inexact_fields` longtext DEFAULT NULL,
  `actor_id` varchar(255) DEFAULT NULL,
  `actor_type` varchar(255) DEFAULT NULL,
  `actor_name` varchar(255) DEFAULT NULL,
  `impersonator_id` varchar(255) DEFAULT NULL,
  `impersonator_type` varchar(255) DEFAULT NULL,
  `impersonator_name` varchar(255) DEFAULT NULL,
  `tenant_id` varchar(255) DEFAULT NULL,
  `request_id` varchar(255) DEFAULT NULL,
  `ip_address` varchar(64) DEFAULT NULL,
  `user_agent` varchar(512) DEFAULT NULL,
  `level` varchar(16) NOT NULL,
  `group_name` varchar(255) DEFAULT NULL,
  `title` longtext NOT NULL,
  `description` longtext NOT NULL,
  `context` longtext NOT NULL,
  `salts` varchar(100) NOT NULL,
  `key_id` varchar(32) DEFAULT NULL,
  `signature` varchar(100) DEFAULT NULL,
  `erasure` varchar(128) DEFAULT NULL,
  PRIMARY KEY (`seq`),
  UNIQUE KEY `id` (`id`),
  KEY `audit_entry_by_entity` (`entity_type`,`entity_id`,`seq`),
  KEY `audit_entry_by_actor` (`actor_id`,`seq`),
  KEY `audit_entry_by_transaction` (`transaction_id`),
  KEY `audit_entry_by_time` (`occurred_at`)
) ENGINE=InnoDB AUTO_INCREMENT=20 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_entry` WRITE;
/*!40000 ALTER TABLE `audit_entry` DISABLE KEYS */;
INSERT INTO `audit_entry` VALUES
(3,'01a2a16f-2dbb-71b9-b70d-0d252d1ceb33',1,'2026-03-01 09:30:15.123','01a2a16f-2dbb-71b9-b70d-090e885c88e7','create','Room','1','{\"id\":{\"old\":null,\"new\":1},\"name\":{\"old\":null,\"new\":\"北京 🎉 \\\"suite\\\"\"},\"price\":{\"old\":null,\"new\":\"110.25\"},\"notes\":{\"old\":null,\"new\":null},\"layout\":{\"old\":null,\"new\":{\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"****\"}},\"closedAt\":{\"old\":null,\"new\":null},\"features\":{\"added\":[1,2],\"removed\":[]}}',',id,name,price,notes,layout,closedAt,features,','{\"layout\":\"masked\"}','7','user','Ада Лавлейс',NULL,NULL,NULL,NULL,'request-of-7','127.0.0.1','Browser/1.0','info',NULL,'Created Room 1','id: 1\nname: 北京 🎉 \"suite\"\nprice: 110.25\nnotes: null\nlayout: {\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"****\"}\nclosedAt: null\nfeatures: added 1, 2','{}','5rYneE_i2CR1ePYRzzpeeK.69fK95LUTbG1Scb2evg4W7','old','J-IPsw5cnKQMXUW26tGgwxEDAcwpBYZ9q3HyBK78Ui8',NULL),
(4,'01a2a16f-2dc4-705e-9032-4b168af5fdb0',1,'2026-03-01 09:30:15.123','01a2a16f-2dc4-705e-9032-45cadc374c01','create','Guest','42','{}',',id,name,password,','{\"password\":\"masked\"}','42',NULL,NULL,NULL,NULL,NULL,NULL,'request-of-42',NULL,NULL,'info',NULL,'[erased]','','{}','#vrRJfSt8_OKEOad43z8HpWi8rNcOkOv-okZ-2HQwizk.#uv0pXIWsC0pjWr5BU9nvziqV0teJebkEUrAZYu4hOZk','old','Fcqt-f50MlBsHow3Zn2xHP3AkkAbnVk_oQDwK_mF9bM','new:jT0RqgAxuco7nfrdSmP0fyO7MYzHRewLQyfiopvHdej-sbfSHMZtOF0NV6iK0aovGq22XnjqibxbzYSNbmNAiw'),
(5,'01a2a16f-2dcd-719e-b07a-3ecc52aadcb5',1,'2026-03-01 09:30:15.123','01a2a16f-2dcd-719e-b07a-393ff093d7bb','create','Guest','2','{\"id\":{\"old\":null,\"new\":2},\"name\":{\"old\":null,\"new\":\"Zoë\"},\"password\":{\"old\":null,\"new\":\"****\"}}',',id,name,password,','{\"password\":\"masked\"}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Created Guest 2','id: 2\nname: Zoë\npassword: ****','{}','DkHld6tK8ssxbETeXhHFx8.gmuShcFlbfD_EaocOElTp5','old','cQLyoWSstC5BUIyfjawymPoLj5555LQ0c4XWr60dKNA',NULL),
(6,'01a2a16f-2e0c-736e-97e6-9ae050bb4735',1,'2026-04-01 23:59:59.999','01a2a16f-2e0c-736e-97e6-9584fb638403','update','Room','1','{\"price\":{\"old\":\"110.25\",\"new\":\"95.75\"},\"notes\":{\"old\":null,\"new\":\"Ελληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\n… [shortened from 850 bytes, sha256 8c91bbec9deb0203272917b6a09eaebc8e80ac943dfc1713e4859ef4735b78fd]\"}}',',price,notes,','{\"notes\":\"shortened\"}','7','user','Ада Лавлейс','1','staff','support','acme',NULL,NULL,NULL,'info',NULL,'Updated Room 1: price, notes','price: 110.25 → 95.75\nnotes: null → Ελληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλληνικά\\nΕλ…','{\"case\":\"ß\\u0000\"}','MjZYu6r4QeqStTWa-xrMtO.QO8wui7pDwgwluvRC2vXKS','new','zhRui0PEK8I4tX82HoWftvglD9NwgI3uHG5SiIfzFnBBb54MU7itrLphT-i4N-bFDwIxJdxDy4GtLNwWDSJ8bQ',NULL),
(7,'01a2a16f-2e11-7008-bd57-5c3b640152a6',1,'2026-04-01 23:59:59.999','01a2a16f-2e0c-736e-97e6-9584fb638403','update','Guest','2','{\"password\":{\"old\":\"****\",\"new\":\"****\"}}',',password,','{\"password\":\"masked\"}','7','user','Ада Лавлейс','1','staff','support','acme',NULL,NULL,NULL,'info',NULL,'Updated Guest 2: password','password: **** → ****','{\"case\":\"ß\\u0000\"}','1TGr30TQ21XaXskRFMX2uq.baab-O-u7E8rml8nhAJF-d','new','SkWTV49RFeFWajR8Nog2c7HfRjvPM4KAESmmDjLZZko4biIUauFctfL_95GFSNTKCVyQWfyHh5ioCp66lxKaxA',NULL),
(8,'01a2a16f-2e1e-722d-ab84-80ea18adc0c9',1,'2026-05-01 00:00:00.000','01a2a16f-2e1e-722d-ab84-7d31516fe4d7','update','Room','1','{\"features\":{\"added\":[3],\"removed\":[1]}}',',features,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Updated Room 1: features','features: added 3; removed 1','{}','t1m62mZysITPXxDaBeP2v9.8Ao0Rf2cqxvaZeesxp6O_A','new','7YbDYQkkFuCXc6I1EVWWbo6_6DZn6tMO_TtyD1Ut93XnPoEPCBOzcvbw-6U-zytcV8WFUctXG_9fP37uXPqypQ',NULL),
(9,'01a2a16f-2e23-730b-8518-726fa685489d',1,'2026-05-01 00:00:00.000','01a2a16f-2e23-730b-8518-6c1f6b3c58ec','soft_delete','Room','1','{\"closedAt\":{\"old\":null,\"new\":\"2026-12-23T05:45:47.000Z\"}}',',closedAt,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Soft-deleted Room 1','closedAt: null → 2026-12-23T05:45:47.000Z','{}','gfPvBf40rkHkYCJWYeV5kY.w-HixRrn4NT07_tA2CwYe5','new','HDKDBYKeUWq0-YLgObJib5bLUnE2ebKHdlBBwjZwqIr_bl7LtnPUnfKuThG9bNSu8qBZXtubU_sNi2xgyqNkuQ',NULL),
(10,'01a2a16f-2e28-7471-9148-fbb8aa9e7087',1,'2026-05-01 00:00:00.000','01a2a16f-2e28-7471-9148-f553ee8bb53c','restore','Room','1','{\"closedAt\":{\"old\":\"2026-12-23T05:45:47.000Z\",\"new\":null}}',',closedAt,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Restored Room 1','closedAt: 2026-12-23T05:45:47.000Z → null','{}','1T669vx3FpdRrLRsU75i0K.z82kw7XYK3qsh6Ui0zOnQY','new','V3kOq7OLGJr4zTHaTX3T56p1iLdfsQLM7xSlhgJ2wefcn7knbLM1GmV9vi572H7vQgIyJPUOEJcRF-EaBiPRfg',NULL),
(11,'01a2a16f-2e2e-72ae-8f9c-43948bd89870',1,'2026-05-01 00:00:00.000','01a2a16f-2e2e-72ae-8f9c-3cc001d9f427','create','Night','{\"day\":\"2026-06-01\",\"room\":1}','{\"room\":{\"old\":null,\"new\":1},\"day\":{\"old\":null,\"new\":\"2026-06-01\"},\"ticket\":{\"old\":null,\"new\":1}}',',room,day,ticket,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Created Night {\"day\":\"2026-06-01\",\"room\":1}','room: 1\nday: 2026-06-01\nticket: 1','{}','NKfDjf9ZqozqXmQ2lm2IjV.VASHGHveF5bHCndNpaURdq','new','jjDAqDoItYPhbD9VsZlRf2WEEzak_zhdnuOZNk0YjpMDtX4_06VEbogR_uGNOQkBwLtH9V7unmsysMtSXqoNHw',NULL),
(12,'01a2a16f-2e31-7700-ab39-61bf2db4ee7a',1,'2026-05-01 00:00:00.000','01a2a16f-2e31-7700-ab39-5e83d1281d5f','delete','Night','{\"day\":\"2026-06-01\",\"room\":1}','{\"room\":{\"old\":1,\"new\":null},\"day\":{\"old\":\"2026-06-01\",\"new\":null},\"ticket\":{\"old\":1,\"new\":null}}',',room,day,ticket,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Deleted Night {\"day\":\"2026-06-01\",\"room\":1}','room: 1\nday: 2026-06-01\nticket: 1','{}','DDlBcp2HC2wfZz67fe2c1V.E10rzRwfscmW7xO36umZZm','new','JYxx3E35YKJqM5yiB1f7SHJY6ARONoTliao-wGLhnldyC8VgYzhHfnHWIKrQnHRBKKeU3-FYWMfVfHqmdxkXcw',NULL),
(13,'01a2a16f-2e33-7615-9949-d5b43e98f56f',1,'2026-05-01 00:00:00.000','01a2a16f-2e33-7615-9949-d25880dfd31f','access','Guest','2','{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Accessed Guest 2','','{}','D5az603eOUd1yke1Zo64_f.LaPmwX8ZWqn8qQ3B8SQ-7C','new','7GT4CLSg6bz1CndlfzN_w_ttDcXNB1SQqJBbDRRgqT4BHuYdZJZVIiySAc02a-qPBpxLhznJyxx7Ks_S_UC4zg',NULL),
(14,'01a2a16f-2e35-7758-a490-264d71d6d111',1,'2026-05-01 00:00:00.000','01a2a16f-2e35-7758-a490-211b967285f3','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'critical','billing','Refused by the warehouse','','{}','UrvttrruqVi3BKBIN6IVhS.yrcpRQa6fFQrWJyvBrcA4j','new','4wZtXMXoKDcq6w11OEH7FgjAp3QAIhbECz-U-13ny50ZCnLlsbzBcsDOSklQytHoroSvRJDzzmi-_p77q2Clfw',NULL),
(15,'01a2a16f-2e39-734d-806c-36fc13ee1e74',1,'2026-05-01 00:00:00.000','01a2a16f-2e39-734d-806c-331ae019247d','create','Night','{\"day\":\"2026-06-02\",\"room\":1}','{\"room\":{\"old\":null,\"new\":1},\"day\":{\"old\":null,\"new\":\"2026-06-02\"},\"ticket\":{\"old\":null,\"new\":2}}',',room,day,ticket,',NULL,'43',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'[erased]','','{}','PYkawtkwiU9PijXuWSorEu.#NIVehBNIaIyX81aGfsB8EkIILmjDUiZ-xA--b5h5mrc','new','0NM23FoeL_pEpm517cG_XueSE2Id4fXqkaB_uawT95fSw6LWIkksejlJwP5T6hH9vkuU5fY0Sa6ap7TkjqU3pg','new:n3oUq1RwHqQ-nKRspkACAPdExRM5COgJCi0OxhFedEvXxr-m6L5sj6VO0lWPlREmj9JX9j2tpqXZ6VFSoqt3Fg'),
(16,'01a2a16f-2e50-703c-8e06-97acf6c9b030',1,'2026-06-01 12:00:00.000','01a2a16f-2e50-703c-8e06-9b41666737e7','log','Guest','42','{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Erasure of the values of Guest 42','','{\"entries\":1}','rDmd9YZzKVM2R10KbyGpt2.G1clrozfSNY3qVk9OThfP5','new','VKmz8L1K8oFize_SoXRKagBEmJrJY6uaFAYqcXohGez4UK3qCdRD4s-lfO8rQDg19NtA2P0zhttgHN3QqbQIog',NULL),
(17,'01a2a16f-2e54-7555-8a76-4bab6d9bc6f4',1,'2026-06-01 12:00:00.000','01a2a16f-2e54-7555-8a76-4cdb258f9096','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Erasure of the details of the actor 43','','{\"actorId\":\"43\",\"entries\":1}','RdVEdrSOx2aGJ7H3Gbzg4-.qegp7PzmRoC5BkVftALaQX','new','_T7az0qVF4YHAooK0fcx1-KREEjM7x0HqoPAp3HrwBHxy7m1E3cvhwmI9g-1IV_jDEI1-_O4NmCSXSHv6xSmgA',NULL),
(18,'01a2a16f-2e6c-759b-9b04-96ae5459b306',1,'2026-06-01 12:00:00.000','01a2a16f-2e6c-759b-9b04-9a0c9bd44fe0','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'warning','audit-trail','Purge of the entries from before 2026-02-01T00:00:00.000Z','','{\"before\":\"2026-02-01T00:00:00.000Z\",\"entries\":2,\"forced\":false}','hLsZf_kqXEcOIHJ77ioaw2.bb20h_7DeplUbmkasfwbsQ','new','OeSzgayfauQx3Ul83plXpXHP7uXaSk1HH2dYHUaMO97uyBKqEExDhZv_nio0FH0p1LV4WkwQmfemfmNIa7qOhQ',NULL),
(19,'01a2a16f-2e7e-759c-bf07-5f431abb0c8f',1,'2026-06-01 12:00:00.000','01a2a16f-2e7e-759c-bf07-5a01722712e0','log',NULL,NULL,'{}',',,',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'info',NULL,'Neither sealed nor delivered','','{}','iXqfI2Xw-dZNFIqjeK6GCA.0mgwnAiCrFr-iHJt8vwRmr','new','_e1AVK49k8hDYBaRtUm5RiPg7WoTK-tqZuBxbCUnL08Y45_hMwc_lr-9UfuEKC1JGBIRQpbtvrIhepyl8oD7gQ',NULL);
/*!40000 ALTER TABLE `audit_entry` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_refusal`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_refusal` (
  `transport` varchar(100) NOT NULL,
  `seq` bigint(20) NOT NULL,
  `entry_id` longtext NOT NULL,
  `reason` longtext NOT NULL,
  `failed_at` varchar(32) NOT NULL,
  PRIMARY KEY (`transport`,`seq`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_refusal` WRITE;
/*!40000 ALTER TABLE `audit_refusal` DISABLE KEYS */;
INSERT INTO `audit_refusal` VALUES
('warehouse',14,'01a2a16f-2e35-7758-a490-264d71d6d111','No critical entries','2026-05-01T00:00:00.000Z');
/*!40000 ALTER TABLE `audit_refusal` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_schema`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_schema` (
  `version` int(11) NOT NULL,
  PRIMARY KEY (`version`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_schema` WRITE;
/*!40000 ALTER TABLE `audit_schema` DISABLE KEYS */;
INSERT INTO `audit_schema` VALUES
(1);
/*!40000 ALTER TABLE `audit_schema` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `audit_seal`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `audit_seal` (
  `number` int(11) NOT NULL,
  `kind` varchar(16) NOT NULL,
  `previous` varchar(64) NOT NULL,
  `summary` longtext NOT NULL,
  `key_id` varchar(32) DEFAULT NULL,
  `signature` varchar(100) DEFAULT NULL,
  `members` longtext NOT NULL,
  PRIMARY KEY (`number`),
  KEY `audit_seal_by_kind` (`kind`,`number`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `audit_seal` WRITE;
/*!40000 ALTER TABLE `audit_seal` DISABLE KEYS */;
INSERT INTO `audit_seal` VALUES
(3,'entries','WDci6QReJ3iRVl0Sd05Ys4SpPRr26orFdY-GoPIM-dE','{\"kind\":\"entries\",\"positions\":\"2..5\",\"oldest\":1767254400001,\"newest\":1772357415123,\"at\":\"2026-03-01T09:30:15.123Z\",\"members\":\"Ivt-Ykies6OBv3cGUvF6YRwdhkXLz1qzwk5e1mThRYI\"}','old','D6t7JUnItM9gG8FMU-YMEkVa0y-0rMxOyzOVnUkhNHk','[[\"2\",\"01a2a16f-2dac-7036-81cb-7995293c9fde\",1767254400001,1,\"p6kVg3ljlJulfQzmO83N_j\"],[\"3\",\"01a2a16f-2dbb-71b9-b70d-0d252d1ceb33\",1772357415123,1,\"rMfGYECcdWHJjVUmCiZOZx\"],[\"4\",\"01a2a16f-2dc4-705e-9032-4b168af5fdb0\",1772357415123,1,\"NKBD7cQ67PYhsbDtrJlTqt\"],[\"5\",\"01a2a16f-2dcd-719e-b07a-3ecc52aadcb5\",1772357415123,1,\"DTwEn8JblJA5LPfXgTvGf8\"]]'),
(4,'entries','VEtnti2igG9Iqk1hrhZotCha1MkRjXcA4HzRZ39mhhc','{\"kind\":\"entries\",\"positions\":\"6..15\",\"oldest\":1775087999999,\"newest\":1777593600000,\"at\":\"2026-05-01T00:00:00.000Z\",\"members\":\"neHyV12kfn9BSQCdb5xMHntU9qutaL1Z-XoHgV9jjp0\"}','new','lAfTPz4XI0mL4-A9NbGAOZhssCeMms8Z6zB3AsyzU5V7q-Khec-DSyreGrnszM8fdhigyAVNQVN6CUZqyW0-GQ','[[\"6\",\"01a2a16f-2e0c-736e-97e6-9ae050bb4735\",1775087999999,1,\"QY5P4_eZGW-8xwPMkkFl4S\"],[\"7\",\"01a2a16f-2e11-7008-bd57-5c3b640152a6\",1775087999999,1,\"IWB47wnRGmXgdC_LoEQqIY\"],[\"8\",\"01a2a16f-2e1e-722d-ab84-80ea18adc0c9\",1777593600000,1,\"Nt3VxI_ZDTVrXBGmLBtY__\"],[\"9\",\"01a2a16f-2e23-730b-8518-726fa685489d\",1777593600000,1,\"hn-frSxiAVkZ5-ev5aes9k\"],[\"10\",\"01a2a16f-2e28-7471-9148-fbb8aa9e7087\",1777593600000,1,\"Ii0uqmLRl-cV6eHiwjCFZl\"],[\"11\",\"01a2a16f-2e2e-72ae-8f9c-43948bd89870\",1777593600000,1,\"QBffXi5kuGVXT63LdqCEbm\"],[\"12\",\"01a2a16f-2e31-7700-ab39-61bf2db4ee7a\",1777593600000,1,\"FYQwlF7zfQWQkOrdGyL9QX\"],[\"13\",\"01a2a16f-2e33-7615-9949-d5b43e98f56f\",1777593600000,1,\"db5ivzqlcwli-9VHdbAKHl\"],[\"14\",\"01a2a16f-2e35-7758-a490-264d71d6d111\",1777593600000,1,\"N6rUY6eciUI5FqOWgEwL3k\"],[\"15\",\"01a2a16f-2e39-734d-806c-36fc13ee1e74\",1777593600000,1,\"BdcVPrMSu4c-zB6MF4pZtO\"]]'),
(5,'entries','RGHQDIDntSUWrqS3U5G86W9RBnIRcidkAZC4ELB3_Jg','{\"kind\":\"entries\",\"positions\":\"16..17\",\"oldest\":1780315200000,\"newest\":1780315200000,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"ewY6v5B_FVk_Z1Us7HSU4dvpHYehaasM_53ly7pESaY\"}','new','NvFveXVno06T0X7T5Xq1ltmfJLBmlXTH0mCpgwYLNIARNQ-GSbzv2V8Ealol_dKty4kPF55Pb0UNqYcSSIMNmA','[[\"16\",\"01a2a16f-2e50-703c-8e06-97acf6c9b030\",1780315200000,1,\"FnRT53hwMsR5YyRGJzUF58\"],[\"17\",\"01a2a16f-2e54-7555-8a76-4bab6d9bc6f4\",1780315200000,1,\"zONErk9c4QzsKb-1ktFxdd\"]]'),
(6,'purge','cmnu1FRb3vr92CQ-IpE8FeZBi0m3dEpvXznHUeqXXOs','{\"kind\":\"purge\",\"before\":1769904000000,\"firstKept\":3,\"horizon\":1769904000000,\"isForced\":false,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"T1PNoYwrqgwDVLtfmj7L5e0Sq02OEbqHPC8RFhICuUU\"}','new','DQS9UY7HRACUoxdwgoKti9EHfLieCWuaoPgzadNNCa_TpjKnlDI7j89u-oUXQKm1xw2EFxfQ1OWNRtJ9SVaVhA','[]'),
(7,'entries','_7azBCYpjKhnAToCWtofXahHv9wav5mvSlc6ZatZMNI','{\"kind\":\"entries\",\"positions\":\"18\",\"oldest\":1780315200000,\"newest\":1780315200000,\"at\":\"2026-06-01T12:00:00.000Z\",\"members\":\"vtKyZkHwQyoJhgDME9AAmS5V3LJnQaxxfSkCCkxNqm8\"}','new','h2DPqp-IzsitynL46HSYe5qRN7r5srfzvi_YHSd0PETLi9pHV-lw1wMrWTh2JNHCfWStRsm3RGR2zizkHCsAig','[[\"18\",\"01a2a16f-2e6c-759b-9b04-96ae5459b306\",1780315200000,1,\"331PttpCVSR0tHZ1vCRc_2\"]]');
/*!40000 ALTER TABLE `audit_seal` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `feature`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `feature` (
  `id` int(11) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `feature` WRITE;
/*!40000 ALTER TABLE `feature` DISABLE KEYS */;
INSERT INTO `feature` VALUES
(1),
(2),
(3);
/*!40000 ALTER TABLE `feature` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `guest`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `guest` (
  `id` int(11) NOT NULL,
  `name` varchar(255) NOT NULL,
  `password` varchar(255) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `guest` WRITE;
/*!40000 ALTER TABLE `guest` DISABLE KEYS */;
INSERT INTO `guest` VALUES
(2,'Zoë','fifth secret'),
(42,'Erased Person','third secret');
/*!40000 ALTER TABLE `guest` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `migrations`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `migrations` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `timestamp` bigint(20) NOT NULL,
  `name` varchar(255) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=2 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `migrations` WRITE;
/*!40000 ALTER TABLE `migrations` DISABLE KEYS */;
INSERT INTO `migrations` VALUES
(1,1797811200000,'AuditTrailCreateTables1797811200000');
/*!40000 ALTER TABLE `migrations` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `night`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `night` (
  `room` int(11) NOT NULL,
  `day` date NOT NULL,
  `ticket` int(11) NOT NULL,
  PRIMARY KEY (`room`,`day`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `night` WRITE;
/*!40000 ALTER TABLE `night` DISABLE KEYS */;
INSERT INTO `night` VALUES
(1,'2026-06-02',2);
/*!40000 ALTER TABLE `night` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `room`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `room` (
  `id` int(11) NOT NULL,
  `name` varchar(255) NOT NULL,
  `price` decimal(8,2) NOT NULL,
  `notes` text DEFAULT NULL,
  `layout` text DEFAULT NULL,
  `closedAt` datetime(6) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `room` WRITE;
/*!40000 ALTER TABLE `room` DISABLE KEYS */;
INSERT INTO `room` VALUES
(1,'北京 🎉 \"suite\"',95.75,'Ελληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\nΕλληνικά\n','{\"beds\":[2,1],\"floor\":\"قبو\",\"area\":20.5,\"apiToken\":\"second secret\"}',NULL);
/*!40000 ALTER TABLE `room` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `room_features_feature`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `room_features_feature` (
  `roomId` int(11) NOT NULL,
  `featureId` int(11) NOT NULL,
  PRIMARY KEY (`roomId`,`featureId`),
  KEY `IDX_8a50a936fa586331ebd5b1b695` (`roomId`),
  KEY `IDX_24e656a5457f298035ad3924f1` (`featureId`),
  CONSTRAINT `FK_24e656a5457f298035ad3924f1a` FOREIGN KEY (`featureId`) REFERENCES `feature` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `FK_8a50a936fa586331ebd5b1b6954` FOREIGN KEY (`roomId`) REFERENCES `room` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `room_features_feature` WRITE;
/*!40000 ALTER TABLE `room_features_feature` DISABLE KEYS */;
INSERT INTO `room_features_feature` VALUES
(1,2),
(1,3);
/*!40000 ALTER TABLE `room_features_feature` ENABLE KEYS */;
UNLOCK TABLES;
/*!40103 SET TIME_ZONE=@OLD_TIME_ZONE */;

/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;
/*!40014 SET FOREIGN_KEY_CHECKS=@OLD_FOREIGN_KEY_CHECKS */;
/*!40014 SET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS */;
/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;
/*!40101 SET CHARACTER_SET_RESULTS=@OLD_CHARACTER_SET_RESULTS */;
/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;
/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;

